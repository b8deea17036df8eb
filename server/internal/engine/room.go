package engine

// CheckTemplates implements [transfer.Destination].
func (e *Engine) CheckTemplates(more uint32) error { return e.templates.Current().CheckGrowth(more) }

// CheckFreed implements [transfer.Destination].
func (e *Engine) CheckFreed(bytes int64) error { return e.meter.CheckFreed(bytes) }
