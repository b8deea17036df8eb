package cluster

import (
	"testing"
	"time"

	"github.com/monro/monro/server/internal/store/pgstore"
)

func TestWhoStandsAside(t *testing.T) {
	now := time.Now()
	type other struct {
		id            string
		leaving, dead bool
		contact
	}
	var (
		calls     = contact{called: now}
		unknown   = contact{}
		doubtful  = contact{inward: "refused", strikes: strikesToBelieve - 1}
		complains = contact{inward: "refused", strikes: strikesToBelieve, called: now.Add(-calledLately)}
		silent    = contact{outward: "refused", strikes: strikesToBelieve}
	)
	// This node is m.
	for name, c := range map[string]struct {
		others             []other
		ifAside, ifServing bool
	}{
		"alone":                                    {nil, false, false},
		"with one that has died":                   {[]other{{id: "a", dead: true, contact: silent}}, true, false},
		"with one that calls":                      {[]other{{id: "a", contact: calls}}, false, false},
		"with one that has yet to call":            {[]other{{id: "a", contact: unknown}}, true, false},
		"with one that has just failed to":         {[]other{{id: "a", contact: doubtful}}, true, false},
		"with one that keeps failing to":           {[]other{{id: "z", contact: complains}}, true, true},
		"with one that calls, and one that cannot": {[]other{{id: "a", contact: complains}, {id: "b", contact: calls}}, false, false},
		"called only by one that is aside":         {[]other{{id: "a", contact: complains}, {id: "b", leaving: true, contact: calls}}, true, true},
		"cut off from an earlier one":              {[]other{{id: "a", contact: silent}}, true, true},
		"cut off from a later one":                 {[]other{{id: "z", contact: silent}}, true, false},
		"cut off from two":                         {[]other{{id: "y", contact: silent}, {id: "z", contact: silent}}, true, true},
		"the first of those aside":                 {[]other{{id: "z", leaving: true, contact: silent}}, false, false},
		"not the first of those aside":             {[]other{{id: "a", leaving: true, contact: silent}}, true, false},
		"not the first, but called":                {[]other{{id: "a", leaving: true, contact: calls}}, false, false},
	} {
		v, contacts := &view{State: pgstore.State{Now: now, Nodes: []pgstore.Node{{ID: "m"}}}, self: "m"}, map[string]contact{}
		for _, o := range c.others {
			node := pgstore.Node{ID: o.id, Leaving: o.leaving, Expires: now.Add(time.Second)}
			if o.dead {
				node.Expires = now.Add(-time.Second)
			}
			v.Nodes, contacts[o.id] = append(v.Nodes, node), o.contact
		}
		for aside, want := range map[bool]bool{true: c.ifAside, false: c.ifServing} {
			if got := v.standsAside(aside, contacts, now); got != want {
				t.Errorf("%s, and with aside %v: it is then %v", name, aside, got)
			}
		}
	}
}

func TestOnlyANodeThatRenewsItsLeaseIsBlamed(t *testing.T) {
	var dead, alive contact
	began := time.Now()
	for i := range strikesToBelieve {
		dead, alive = dead.after("refused", "", began), alive.after("refused", "", began.Add(time.Duration(i)))
	}
	if mended := alive.after("", "", began); dead.believed() || !alive.believed() || mended.believed() {
		t.Errorf("the strikes are %d if it has died, %d if it lives and %d once it answers", dead.strikes, alive.strikes, mended.strikes)
	}
}
