package server_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const (
	// seriesGroup is a tag, so that the line protocol can name its estimators.
	seriesGroup  = "sent=late"
	lineProtocol = "/api/v2/write"

	// A series has a burst of points in each slot of time. A burst is so short that a gap
	// which hides one is wider than any that does not, and than any batch's usual spacing.
	slotLength, mostSpacing = int64(time.Hour), int64(time.Second)
	// A batch has up to mostBursts new ones for a name, and may open a gap for each until it has been counted.
	mostBursts, openGaps = 3, 32
	mostLate             = openGaps - mostBursts
)

// seriesExamples take any number at any time, and their estimates depend on the order.
var seriesExamples = []string{`{"mean": {}}`, `{"quantile": {}}`, `{"tracker": {"step": 0.1}}`}

type point struct {
	time  int64
	value float64
}

// A series is what one life of an estimator has been sent without a writer. Each life begins with the same slots.
type series struct {
	// counted is a set, in the order of arrival.
	counted []point
	// late are the slots before next that have yet to be sent.
	late []int64
	next int64
}

// choose returns points to send: some new bursts, which may be late or early, and any part of what has been counted.
func (s *series) choose(rng *rand.Rand) (points []point) {
	for range rng.IntN(mostBursts + 1) {
		count := 1 + rng.IntN(4)
		if rng.IntN(10) == 0 {
			count = 1 + rng.IntN(40) // enough to show a spacing
		}
		for at := s.takeSlot(rng) * slotLength; count > 0; count-- {
			if points = append(points, point{at, rng.NormFloat64()}); rng.IntN(5) > 0 {
				at += 1 + rng.Int64N(mostSpacing)
			}
		}
	}
	if len(s.counted) > 0 && rng.IntN(8) == 0 { // the rest of a time that an earlier batch ended with
		points = append(points, point{slices.MaxFunc(s.counted, byTime).time, rng.NormFloat64()})
	}
	if len(s.counted) > 0 && (len(points) == 0 || rng.IntN(2) == 0) {
		const mostResent = 20
		from := rng.IntN(len(s.counted))
		if rng.IntN(2) == 0 {
			from = max(from, len(s.counted)-mostResent)
		}
		points = append(points, s.counted[from:min(len(s.counted), from+1+rng.IntN(mostResent))]...)
	}
	if rng.IntN(4) == 0 {
		rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	}
	return points
}

func (s *series) takeSlot(rng *rand.Rand) (slot int64) {
	if len(s.late) > 0 && rng.IntN(3) == 0 {
		at := rng.IntN(len(s.late))
		slot = s.late[at]
		s.late = slices.Delete(s.late, at, at+1)
		return slot
	}
	for ; len(s.late) < mostLate && rng.IntN(2) == 0; s.next++ {
		s.late = append(s.late, s.next)
	}
	s.next++
	return s.next - 1
}

func byTime(a, b point) int { return cmp.Compare(a.time, b.time) }

// sendSeries plans batches that skip repeats: one, by a unary call or the line protocol, or a stream of them.
func (a *actor) sendSeries(w *twin) {
	method, count := oneOf(a.rng, []string{"Observe", "StreamObserve", lineProtocol}), 1
	if method == "StreamObserve" {
		count += a.rng.IntN(8)
	}
	for range count {
		twins := []*twin{w}
		for _, other := range a.series {
			if other != w && a.rng.IntN(2) == 0 && (other.exists() || a.mayMake(other.family)) {
				if twins = append(twins, other); !other.exists() {
					a.instantiate(other, "a timed batch")
				}
			}
		}
		a.observeSeries(method, twins)
	}
}

func (a *actor) observeSeries(method string, twins []*twin) {
	request := &monrov1.ObserveRequest{SkipRepeats: true}
	var fresh [crashShards]uint32
	var changed []*twin
	for _, w := range twins {
		var points []point
		for len(points) == 0 {
			points = w.series.choose(a.rng)
		}
		if method == lineProtocol {
			slices.SortStableFunc(points, byTime) // as the server would
		}
		request.Names, request.Counts = append(request.Names, w.name), append(request.Counts, uint32(len(points)))
		before := len(w.series.counted)
		for _, p := range points {
			request.Times, request.Values = append(request.Times, p.time), append(request.Values, p.value)
			if !slices.Contains(w.series.counted, p) && w.observe([]float64{p.value}, estimator.Time{UnixNano: p.time, Measured: true}) {
				w.series.counted = append(w.series.counted, p)
			}
		}
		if added := len(w.series.counted) - before; added > 0 {
			fresh[crashShardOf(w.name)], changed = fresh[crashShardOf(w.name)]+uint32(added), append(changed, w)
			a.events["points counted"] += added
		}
	}
	a.events["points sent"] += len(request.GetTimes())

	reply := &monrov1.ObserveResponse{}
	c := a.add(method, request, reply, changed...)
	c.judge = func(err error) error {
		// Any new point changes a picture, so an audit has seen just what was kept.
		var accepted uint32
		for shard, count := range fresh {
			if c.answers == 0 && !c.seen[shard] {
				accepted += count
			}
		}
		if accepted == 0 && method == "Observe" {
			return demandRefusal(err, fault.NotNewer)
		}
		skipped := uint32(len(request.GetTimes())) - accepted
		otherReason := func(r *monrov1.Refusal) bool { return r.GetReason() != fault.NotNewer.API() }
		return errors.Join(err, demand(reply.GetAccepted() == accepted && reply.GetRefused() == skipped && !slices.ContainsFunc(reply.GetRefusals(), otherReason),
			"%d accepted, and %d skipped as repeats", accepted, skipped))
	}
}

// writeLines sends a batch by the line protocol, and answers as gRPC would.
func (l link) writeLines(batch *monrov1.ObserveRequest, reply *monrov1.ObserveResponse) error {
	var lines strings.Builder
	done := 0
	for i, name := range batch.GetNames() {
		segments := strings.Split(name, "/")
		for range batch.GetCounts()[i] {
			fmt.Fprintf(&lines, "%s,%s %s=%v %d\n", segments[0], segments[1], segments[2], batch.GetValues()[done], batch.GetTimes()[done])
			done++
		}
	}
	request, err := http.NewRequestWithContext(l.ctx, http.MethodPost, "http://"+l.httpAddress+lineProtocol, strings.NewReader(lines.String()))
	if err != nil {
		return err
	}
	response, err := l.http.RoundTrip(request)
	if err != nil {
		return cmp.Or(l.ctx.Err(), status.Error(codes.Unavailable, err.Error()))
	}
	defer response.Body.Close()
	switch body, _ := io.ReadAll(response.Body); response.StatusCode { // the body only explains a failure
	case http.StatusNoContent:
		_, err = fmt.Sscanf(response.Header.Get("Monro-Accepted")+" "+response.Header.Get("Monro-Skipped"), "%d strings=0, unmatched=0, not-newer=%d", &reply.Accepted, &reply.Refused)
		return err
	case http.StatusServiceUnavailable:
		return status.Error(codes.Unavailable, string(body))
	default:
		return fmt.Errorf("%s: %s", response.Status, body)
	}
}
