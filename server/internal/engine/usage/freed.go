package usage

import "github.com/monro/monro/server/internal/fault"

// CheckFreed refuses if estimators would be past their limit even with so many bytes less, as they may be after it was lowered.
func (m *Meter) CheckFreed(bytes int64) error {
	if left := m.bytes.Load() - bytes; left > m.maxBytes {
		return fault.LimitExceeded.Errorf("estimators would take %d KiB, which is more than the %d that they may; delete some, or raise --max-memory", left>>10+1, m.maxBytes>>10)
	}
	return nil
}
