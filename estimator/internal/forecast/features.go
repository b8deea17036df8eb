package forecast

// features are what a correction is made of. All are differences in the readings' unit,
// so that a weight of 1 is a large one, whatever the signal.
type features [featureCount]float64

const (
	// What the tracker makes of the latest reading.
	trackerSlope = iota
	aboveLevel

	// The steps between means of ever longer memories, from the latest reading to the slowest.
	aboveQuickMean
	aboveShortMean
	shortAboveMiddle
	middleAboveLong

	// The latest changes, and the latest again as far as noise would explain it.
	change1
	change2
	change3
	smallChange

	// For each curve: how far it moves until the target, the reading's residual from it, and changes of that.
	dailyMove
	dailyResidual
	dailyResidualChange1
	dailyResidualChange2
	weeklyMove
	weeklyResidual
	weeklyResidualChange
	// The moves again, scaled by how much higher the reading is than the curve, or how much wider today's swing.
	dailyMoveByHeight
	dailyMoveBySwing
	weeklyMoveByHeight
	// The curve of what the last days have had beyond the weekly one: its move, and its value.
	latelyMove
	latelyValue

	featureCount
)

// horizonSteps give way, in a horizon's head, to the steps between means of that horizon's own scale.
var horizonSteps = [...]int{change3, smallChange, dailyResidualChange2}
