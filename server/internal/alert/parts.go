package alert

import "github.com/monro/monro/estimator"

// Failing is the code of a part's alert.
const Failing estimator.Code = "source_failing"

// A Part is something of the daemon's own that readings come by, such as a subscription.
// When it fails, every sensor behind it turns silent, and its alert says why.
type Part struct {
	// Problem is empty if it works.
	Problem string
	// Unsure leaves its alert as it is.
	Unsure bool
}

// Parts returns those that this daemon runs, by names that no estimator can have. It is cheap.
type Parts func() map[string]Part

func (p Part) sighting(now int64) sighting {
	s := sighting{time: now, incarnation: 1}
	if p.Problem != "" {
		s.notices = []estimator.Notice{{Code: Failing, Message: p.Problem}}
	}
	return s
}

func (o *office) readParts(parts Parts) {
	present := parts()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.parts = present
}

// examineParts keeps a part's record on the shard that has it, or else on the first that serves. Only the patrol calls it.
func (o *office) examineParts() {
	for name := range o.parts {
		for _, shard := range o.shardsFor(name) {
			if _, err := o.visit(shard, func(v visit) { v.examine(name) }); err == nil {
				break
			}
		}
	}
}

// shardsFor lists them all, beginning with those that have a record of the name.
func (o *office) shardsFor(name string) []int {
	o.mu.Lock()
	defer o.mu.Unlock()
	var with, without []int
	for shard := range o.desks {
		if o.desks[shard].files[name] != nil {
			with = append(with, shard)
		} else {
			without = append(without, shard)
		}
	}
	return append(with, without...)
}
