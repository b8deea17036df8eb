package commit

import "time"

// patience is how long a commit waits for a source's mutex, before it goes on without that source.
const patience = 10 * time.Millisecond

// A deferral leads from a commit to the later one that carries a source which it left out.
type deferral struct {
	key int
	// joined is closed once to is set.
	joined chan struct{}
	to     *group
}

// lockOrDefer takes a source's mutex, or else leaves the source to a later commit, so that its long work holds up no other.
func (c *Committer) lockOrDefer(g *group, source Source) (locked bool) {
	if source.Mutex().TryLock() {
		return true
	}
	handOver, gaveUp := make(chan struct{}), make(chan *deferral, 1)
	go func() {
		source.Mutex().Lock()
		select {
		case handOver <- struct{}{}:
		case d := <-gaveUp:
			c.rejoin(source, d)
		}
	}()
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-handOver:
		return true
	case <-timer.C:
	}
	d := &deferral{key: source.Handle().key, joined: make(chan struct{})}
	g.deferrals = append(g.deferrals, d)
	c.mu.Lock()
	c.deferred++
	c.mu.Unlock()
	gaveUp <- d
	return false
}

// rejoin adds a source to the next commit, and keeps its mutex for that, or more long work could put it off for ever.
func (c *Committer) rejoin(source Source, d *deferral) {
	c.mu.Lock()
	defer c.mu.Unlock()
	d.to = c.nextGroup()
	d.to.locked, source.Handle().next = append(d.to.locked, source), d.to
	c.deferred--
	close(d.joined)
}
