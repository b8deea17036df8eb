package instance

// What building a reply takes is worked out beforehand, so that it can be charged for. Each figure includes the encoding.
const (
	// fixedBytes covers the name, the notices and the figures.
	fixedBytes = 16 << 10
	// A filter's components are bare numbers. Those of other kinds may have intervals, figures and long labels.
	weightBytes, componentBytes = 288, 1 << 10
	// unlistedComponents is the most that any kind has beyond its width: one for each parameter, or each probability and horizon.
	unlistedComponents = 128
	// stateCopies counts a state as its buffer grows, and its encoding. specCopies is for a list of short names.
	stateCopies, specCopies = 6, 16
)

// EstimateBytes is about the most memory that building the estimate takes.
func (i *Instance) EstimateBytes() int64 {
	if filter, ok := i.model.(interface{ Components() int }); ok {
		return fixedBytes + weightBytes*int64(filter.Components())
	}
	return fixedBytes + componentBytes*int64(max(i.width, unlistedComponents))
}

// DescriptionBytes is about the most memory that [Instance.Describe] takes.
func (i *Instance) DescriptionBytes() int64 {
	return fixedBytes + specCopies*int64(len(i.spec.Value().spec))
}

// SnapshotBytes is about the most memory that [Instance.Snapshot] takes.
func (i *Instance) SnapshotBytes() int64 { return i.DescriptionBytes() + stateCopies*i.Size() }
