package filter

import "math"

const (
	meterBlocks = 8
	meterBlock  = 128 // samples
)

// A meter sums the squared errors and targets of the latest thousand or so
// samples. It uses a ring of blocks, since a decaying mean would show one huge
// value for hundreds of times its memory.
type meter struct {
	errors, targets [meterBlocks]float64
}

// add takes sample number n, counted from 0.
func (m *meter) add(n uint64, target, output float64) {
	block := n / meterBlock % meterBlocks
	if n%meterBlock == 0 {
		m.errors[block], m.targets[block] = 0, 0
	}
	m.errors[block] += square(target - output)
	m.targets[block] += target * target
}

// figures leaves out a reduction that would be infinite.
func (m *meter) figures(count uint64) map[string]float64 {
	samples := min(count, (meterBlocks-1)*meterBlock+(count-1)%meterBlock+1)
	var errors, targets float64
	for block := range meterBlocks {
		errors += m.errors[block]
		targets += m.targets[block]
	}
	figures := map[string]float64{"error_power": errors / float64(samples)}
	if errors > 0 && targets > 0 {
		figures["reduction_db"] = 10 * (math.Log10(targets) - math.Log10(errors))
	}
	return figures
}
