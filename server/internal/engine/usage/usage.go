// Package usage counts the estimators and the memory that the daemon holds, and refuses what would pass its limits.
package usage

import (
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// A Meter is the total of all accounts. It is safe for concurrent use, but a check
// reserves nothing, so each account may take it past a limit by one request.
type Meter struct {
	maxEstimators, maxBytes int64
	estimators, bytes       atomic.Int64
}

// NewMeter returns a meter with these limits.
func NewMeter(maxEstimators int, maxBytes int64) *Meter {
	return &Meter{maxEstimators: int64(maxEstimators), maxBytes: maxBytes}
}

// Totals is what the open accounts hold.
func (m *Meter) Totals() (estimators int, bytes int64) {
	return int(m.estimators.Load()), m.bytes.Load()
}

// CheckEstimator refuses one more estimator of a given size, if it would pass a limit.
func (m *Meter) CheckEstimator(bytes int64) error {
	if count := m.estimators.Load(); count >= m.maxEstimators {
		return fault.LimitExceeded.Errorf("the daemon holds %d estimators, which is its limit; delete some, or raise --max-estimators", count)
	}
	return m.CheckGrowth(0, bytes)
}

// CheckGrowth refuses so many more estimators and bytes, if they would pass a limit.
func (m *Meter) CheckGrowth(estimators int, bytes int64) error {
	const mebibyte = 1 << 20
	if count := m.estimators.Load(); estimators > 0 && count+int64(estimators) > m.maxEstimators {
		return fault.LimitExceeded.Errorf("the daemon holds %d estimators, and %d more would pass its limit of %d; delete some, or raise --max-estimators", count, estimators, m.maxEstimators)
	}
	if used := m.bytes.Load(); bytes > 0 && used+bytes > m.maxBytes {
		return fault.LimitExceeded.Errorf("this needs %d KiB, and estimators have taken %d of the %d MiB that they may; delete some, or raise --max-memory",
			bytes>>10+1, used/mebibyte, m.maxBytes/mebibyte)
	}
	return nil
}

// CheckFreed refuses if estimators would be past their limit even with so many bytes less, as they may be after it was lowered.
func (m *Meter) CheckFreed(bytes int64) error {
	if left := m.bytes.Load() - bytes; left > m.maxBytes {
		return fault.LimitExceeded.Errorf("estimators would take %d KiB, which is more than the %d that they may; delete some, or raise --max-memory", left>>10+1, m.maxBytes>>10)
	}
	return nil
}

// An Account is a part of the total that can be given back at once. It is not safe for concurrent use.
type Account struct {
	meter             *Meter
	estimators, bytes int64
	closed            bool
}

// Open returns an empty account.
func (m *Meter) Open() Account { return Account{meter: m} }

// Charge adds estimators and their bytes, or with negative numbers takes them off. It checks no limit.
func (a *Account) Charge(estimators, bytes int64) {
	if !a.closed {
		a.estimators, a.bytes = a.estimators+estimators, a.bytes+bytes
		a.meter.estimators.Add(estimators)
		a.meter.bytes.Add(bytes)
	}
}

// Close gives back all that the account holds. Later charges are ignored.
func (a *Account) Close() {
	a.Charge(-a.estimators, -a.bytes)
	a.closed = true
}
