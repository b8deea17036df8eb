package usage

import (
	"fmt"
	"strings"
	"testing"
)

func TestLimitsHoldAcrossAccounts(t *testing.T) {
	m := NewMeter(3, 800)
	a, b := m.Open(), m.Open()
	a.Charge(1, 300)
	b.Charge(1, 300)
	expect := func(err error, words string) {
		t.Helper()
		if (err == nil) != (words == "") || !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	expect(m.CheckEstimator(200), "")
	expect(m.CheckEstimator(201), "--max-memory")
	expect(m.CheckGrowth(2, 0), "2 more would pass its limit of 3")
	b.Charge(2, 900) // as when a store is loaded under lower limits
	expect(m.CheckEstimator(0), "--max-estimators")
	expect(m.CheckGrowth(0, -1), "")
}

func TestAClosedAccountHoldsNothing(t *testing.T) {
	m := NewMeter(10, 1000)
	kept, closed := new(m.Open()), new(m.Open())
	for _, a := range []*Account{kept, closed, closed} {
		a.Charge(1, 20)
		if a == closed {
			a.Close()
		}
	}
	if estimators, bytes := m.Totals(); estimators != 1 || bytes != 20 {
		t.Errorf("the totals are %d and %d; want those of the open account", estimators, bytes)
	}
}
