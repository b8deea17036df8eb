package monro

import (
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A part is what a batch holds for one address. The parts of a batch have no shard in common, and
// a daemon remembers writers shard by shard, so they share its sequence. A part is only ever sent again unchanged.
type part struct {
	// lane is the address that it was cut for. If that is down, another takes it.
	lane    int
	request *monrov1.ObserveRequest
	count   uint32
	// answer is nil until there is one. The writer's lock guards it.
	answer *monrov1.ObserveResponse
}

// cut divides a sealed batch among the owners of its names.
func (b *batch) cut(by *routes) (parts []*part) {
	whole := &b.request
	if len(by.shards) == 0 {
		return []*part{{lane: by.fallback, request: whole, count: b.count}}
	}
	lanes, sizes := make([]int, len(whole.Names)), make([]struct{ names, values, count int }, len(by.usable))
	for i, name := range whole.Names {
		lanes[i] = by.forName(name)
		size := &sizes[lanes[i]]
		size.names++
		size.values += int(whole.Counts[i] * whole.Widths[i])
		size.count += int(whole.Counts[i])
	}
	requests := make([]*monrov1.ObserveRequest, len(sizes))
	for lane, size := range sizes {
		if size.count == int(b.count) {
			return []*part{{lane: lane, request: whole, count: b.count}}
		} else if size.count > 0 {
			requests[lane] = &newBatch(0, shape{size.names, size.values, min(size.count, len(whole.Times))}).request
			requests[lane].Writer, requests[lane].Sequence = whole.Writer, whole.Sequence
			parts = append(parts, &part{lane: lane, request: requests[lane], count: uint32(size.count)})
		}
	}
	values, times := whole.Values, whole.Times
	for i, lane := range lanes {
		r, count, width := requests[lane], whole.Counts[i], whole.Widths[i]
		r.Names, r.Counts, r.Widths = append(r.Names, whole.Names[i]), append(r.Counts, count), append(r.Widths, width)
		r.Values, values = append(r.Values, values[:count*width]...), values[count*width:]
		if len(times) > 0 {
			r.Times, times = append(r.Times, times[:count]...), times[count:]
		}
	}
	return parts
}

func (b *batch) isAnswered() bool {
	return b.parts != nil && !slices.ContainsFunc(b.parts, func(p *part) bool { return p.answer == nil })
}

// refusals counts rejection of the whole part as the refusal of all that it holds.
func (p *part) refusals() (count uint32, runs []*monrov1.Refusal) {
	if why := p.answer.GetRejection(); why != nil {
		return p.count, []*monrov1.Refusal{{Count: p.count, Reason: why.GetReason(), Message: why.GetMessage()}}
	}
	return p.answer.GetRefused(), p.answer.GetRefusals()
}

// refusals merges those of an answered batch's parts, with the indexes and in the order of the batch.
func (b *batch) refusals() (total uint32, merged []*monrov1.Refusal) {
	if len(b.parts) == 1 {
		return b.parts[0].refusals()
	}
	// Each lane has the runs that are left, and the index in its part that the walk has reached.
	lanes := make([]struct {
		runs  []*monrov1.Refusal
		index uint32
	}, len(b.routes.usable))
	for _, p := range b.parts {
		count, runs := p.refusals()
		total, lanes[p.lane].runs = total+count, runs
	}
	if total == 0 {
		return 0, nil
	}
	var index uint32
	for i, name := range b.request.Names {
		lane, count := &lanes[b.routes.forName(name)], b.request.Counts[i]
		end := lane.index + count
		for len(lane.runs) > 0 && lane.runs[0].GetIndex() < end {
			run := lane.runs[0]
			from, to := max(run.GetIndex(), lane.index), run.GetIndex()+run.GetCount()
			merged = append(merged, &monrov1.Refusal{Index: index + from - lane.index, Count: min(to, end) - from, Reason: run.GetReason(), Message: run.GetMessage()})
			if to > end {
				break // it goes on in the part's next name
			}
			lane.runs = lane.runs[1:]
		}
		lane.index, index = end, index+count
	}
	return total, merged
}
