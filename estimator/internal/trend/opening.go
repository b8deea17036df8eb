package trend

import "github.com/monro/monro/internal/codec"

// Within the first openingChanges changes, one in the fits was wild if calmRun in a row are wildRatio times smaller.
const (
	openingChanges = 32
	calmRun        = 3
	wildRatio      = 50
)

// opening finds a wild value that got into the fits before the screen knew the
// signal's scale. The slow fits would never forget it.
type opening struct {
	changes, calm uint64
	largest       float64
}

// admit takes the size of a change that the fits have taken.
func (o *opening) admit(change float64) { o.largest = max(o.largest, change) }

// wasWild takes the size of each change.
func (o *opening) wasWild(change float64) bool {
	if change == 0 || o.changes >= openingChanges {
		return false
	}
	o.changes++
	if o.calm++; wildRatio*change >= o.largest {
		o.calm = 0
	}
	return o.calm >= calmRun
}

func (o *opening) code(c *codec.Codec) {
	c.Count(&o.changes, &o.calm)
	c.NonNegative(&o.largest)
}
