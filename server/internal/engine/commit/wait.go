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
	// The committer's lock guards these until the group is taken. The mutexes of those in locked are held.
	sources, locked []Source
	bytes           atomic.Int64
	done            chan struct{}
	// These are set before done closes. Unless there is an error, all but the deferred sources are durable.
	err       error
	deferrals []*deferral
}

// settled reports whether the commit has ended, and was the last for a source's changes.
func (g *group) settled(key int) bool {
	select {
	case <-g.done:
		return !slices.ContainsFunc(g.deferrals, func(d *deferral) bool { return d.key == key })
	default:
		return false
	}
}

// A Handle is how a source asks for commits. The source's own lock guards it.
type Handle struct {
	committer *Committer
	source    Source
	key       int
	// next will carry the changes that the source holds, and last carried those before.
	next, last *group
}

// Register returns the handle for a source. Its key is a small number that no other in service has.
func (c *Committer) Register(key int, source Source) Handle {
	return Handle{committer: c, source: source, key: key}
}

// Schedule makes sure that a commit will come for the source, which has so many more bytes for it.
func (h *Handle) Schedule(bytes int) {
	if h.next == nil {
		h.next = h.committer.join(h.source)
	}
	if bytes > 0 {
		h.next.bytes.Add(int64(bytes))
	}
}

// Pending is the commits that a reply must wait for. The zero value is none.
type Pending struct {
	groups []*group
	// The keys of the sources that it waits for: a bit for each that is below 64, and a list of the others.
	lowKeys  uint64
	highKeys []int
}

const keyBits = 64

// Follow adds the commit after which all of a source's changes so far are durable. A source
// that has been told of a failure must refuse work, since a commit that has ended is left out.
func (p *Pending) Follow(h *Handle) {
	g := cmp.Or(h.next, h.last)
	if g == nil || g.settled(h.key) {
		return
	}
	if !slices.Contains(p.groups, g) {
		p.groups = append(p.groups, g)
	}
	if h.key < keyBits {
		p.lowKeys |= 1 << h.key
	} else {
		p.highKeys = append(p.highKeys, h.key)
	}
}

func (p Pending) follows(key int) bool {
	if key < keyBits {
		return p.lowKeys&(1<<key) != 0
	}
	return slices.Contains(p.highKeys, key)
}

// Join adds the commits of another.
func (p *Pending) Join(other Pending) {
	p.groups, p.lowKeys = slices.Compact(append(p.groups, other.groups...)), p.lowKeys|other.lowKeys
	p.highKeys = append(p.highKeys, other.highKeys...)
}

// Empty reports whether there was nothing to wait for.
func (p Pending) Empty() bool { return len(p.groups) == 0 }

// Wait returns nil once all the commits are durable.
func (p Pending) Wait(ctx context.Context) error {
	for _, g := range p.groups {
		if err := g.wait(ctx); err != nil {
			return err
		}
		for _, d := range g.deferrals {
			if p.follows(d.key) {
				if err := d.wait(ctx); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (g *group) wait(ctx context.Context) error {
	select {
	case <-g.done:
		return g.err
	case <-ctx.Done():
		return fault.Ended(ctx)
	}
}

// wait is for the later commit, which cannot leave the source out again.
func (d *deferral) wait(ctx context.Context) error {
	select {
	case <-d.joined:
		return d.to.wait(ctx)
	case <-ctx.Done():
		return fault.Ended(ctx)
	}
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
