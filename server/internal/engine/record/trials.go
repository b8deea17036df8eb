package record

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// How much of the past [Trials] can hold.
const (
	MaxClosedTrials = estimator.MaxOpenTrials
	MaxEndedLeases  = 64
	maxIssuers      = estimator.MaxOpenTrials + MaxClosedTrials + MaxEndedLeases // one for each trial
)

// Trials is what an experiment's state holds of the trials that it has given out.
type Trials struct {
	Open []Lease // in order of id
	// Ended are the latest closed trials that were asked for with a request id, oldest first.
	Ended []Lease
	// Issuers is empty unless the estimator was imported. It is oldest first.
	Issuers []Issuer
	Closed  []ClosedTrial // oldest first
}

// A Lease is a trial as it was given out.
type Lease struct {
	estimator.Trial
	RequestID string
	Duration  time.Duration
}

// An Issuer is an earlier incarnation, and the id of the last trial that it gave out.
type Issuer struct{ Incarnation, LastTrial uint64 }

// A ClosedTrial is how a trial ended.
type ClosedTrial struct {
	ID uint64
	// Result is from [HashResult], or is Expired.
	Result uint32
}

// Expired stands for the result of a trial that was never told.
const Expired = 0

func (t *Trials) code(c *codec.Codec) {
	codeLeases(c, &t.Open, estimator.MaxOpenTrials)
	codeLeases(c, &t.Ended, MaxEndedLeases)
	codec.Resize(c, &t.Issuers, maxIssuers)
	for i := range t.Issuers {
		c.Uint(&t.Issuers[i].Incarnation)
		c.Uint(&t.Issuers[i].LastTrial)
	}
	codec.Resize(c, &t.Closed, MaxClosedTrials)
	for i := range t.Closed {
		c.Uint(&t.Closed[i].ID)
		codec.Bounded(c, &t.Closed[i].Result, math.MaxUint32)
	}
}

func codeLeases(c *codec.Codec, leases *[]Lease, limit int) {
	codec.Resize(c, leases, limit)
	for i := range *leases {
		t := &(*leases)[i]
		c.Uint(&t.ID)
		c.FloatSlice(&t.Point, math.MaxInt)
		c.String(&t.RequestID)
		c.Int((*int64)(&t.Duration))
	}
}
