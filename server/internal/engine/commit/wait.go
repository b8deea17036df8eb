package commit

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// A group is the sources that share one commit.
type group struct {
	sources []Source // guarded by the committer's lock until the group is taken
	bytes   atomic.Int64
	done    chan struct{}
	// err is set before done closes, unless all of the group is durable.
	err error
}

func (g *group) finished() bool {
	select {
	case <-g.done:
		return true
	default:
		return false
	}
}

// A Handle is how a source asks for commits. The source's own lock guards it.
type Handle struct {
	committer *Committer
	source    Source
	// next will carry the changes that the source holds, and last carried those before.
	next, last *group
}

// Register returns the handle for a source.
func (c *Committer) Register(source Source) Handle { return Handle{committer: c, source: source} }

// Schedule makes sure that a commit will come for the source, which has so many more bytes for it.
func (h *Handle) Schedule(bytes int) {
	if h.next == nil {
		h.next = h.committer.join(h.source)
	}
	if bytes > 0 {
		h.next.bytes.Add(int64(bytes))
	}
}

// Drained says that the source's changes so far are in the commit under way.
func (h *Handle) Drained() { h.last, h.next = h.next, nil }

// Pending is the commits that a reply must wait for. The zero value is none.
type Pending struct{ groups []*group }

// Follow adds the commit after which all of a source's changes so far are durable. A source
// that has been told of a failure must refuse work, since a commit that has ended is left out.
func (p *Pending) Follow(h *Handle) {
	if g := cmp.Or(h.next, h.last); g != nil && !g.finished() && !slices.Contains(p.groups, g) {
		p.groups = append(p.groups, g)
	}
}

// Join adds the commits of another.
func (p *Pending) Join(other Pending) { p.groups = slices.Compact(append(p.groups, other.groups...)) }

// Empty reports whether there was nothing to wait for.
func (p Pending) Empty() bool { return len(p.groups) == 0 }

// Wait returns nil once all the commits are durable.
func (p Pending) Wait(ctx context.Context) error {
	for _, g := range p.groups {
		select {
		case <-g.done:
			if g.err != nil {
				return g.err
			}
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
	return nil
}

// An Answer is a response that may be sent only once its write is durable.
type Answer[Response any] struct {
	response Response
	pending  Pending
	later    func(context.Context) (Response, error)
}

// After returns an answer that waits for some commits.
func After[Response any](pending Pending, response Response) Answer[Response] {
	return Answer[Response]{response: response, pending: pending}
}

// Later returns an answer that comes from elsewhere, such as another node.
func Later[Response any](wait func(context.Context) (Response, error)) Answer[Response] {
	return Answer[Response]{later: wait}
}

// Wait returns the response, once it is true.
func (a Answer[Response]) Wait(ctx context.Context) (Response, error) {
	if a.later != nil {
		return a.later(ctx)
	}
	return a.response, a.pending.Wait(ctx)
}

// With returns an answer that waits for the same commits as a, and then gives another response.
func (a Answer[Response]) With(response Response) Answer[Response] { return After(a.pending, response) }
