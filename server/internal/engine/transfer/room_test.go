package transfer

// A shelf limits only the number of its estimators.

func (*shelf) CheckTemplates(uint32) error { return nil }

func (*shelf) CheckFreed(int64) error { return nil }
