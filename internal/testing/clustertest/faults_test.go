//go:build unix

package clustertest

import (
	"context"
	"fmt"
	"syscall"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Each fault leaves every node running and connected.
var faults = []struct {
	name   string
	strike func(*ordeal, *node)
}{
	{"a kill", (*ordeal).kill},
	{"a pause past the lease", (*ordeal).pause},
	{"a clean stop and a start", (*ordeal).stopCleanly},
	{"a fourth node comes and goes", (*ordeal).addNode},
	{"the database restarts", func(o *ordeal, _ *node) { o.interruptDatabase(o.database.Stop) }},
	{"the database crashes", func(o *ordeal, _ *node) { o.interruptDatabase(o.database.Crash) }},
	{"connections are reset", (*ordeal).resetConnections},
	{"a black hole", (*ordeal).blackHole},
	{"a commit of the load arrives after a takeover", (*ordeal).delayCommit},
	{"a commit of a trial arrives after a takeover", (*ordeal).delayTrial},
	{"a commit is cut off while it holds its locks", (*ordeal).strandCommit},
	{"the answers to commits are lost", (*ordeal).loseAnswers},
}

func (o *ordeal) linger(most time.Duration) { time.Sleep(time.Duration(o.rng.Int64N(int64(most)))) }

// kill starts the node again at any time, so at times while its former self still has a lease.
func (o *ordeal) kill(victim *node) {
	victim.Kill()
	o.linger(2 * lease)
	victim.Restart()
}

func (o *ordeal) stopCleanly(victim *node) {
	victim.Stop()
	o.linger(lease / 4)
	victim.Restart()
}

func (o *ordeal) addNode(*node) {
	added := o.startNode()
	o.awaitSpread(append(o.without(nil), added)...)
	o.awaitProgress()
	added.Stop()
}

func (o *ordeal) interruptDatabase(stop func() error) {
	must(o.T, stop())
	o.linger(lease)
	must(o.T, o.database.Start())
}

func (o *ordeal) pause(victim *node) {
	witness := o.newWitness(victim)
	o.signal(victim, syscall.SIGSTOP)
	o.takeOver(victim, witness, func() { o.signal(victim, syscall.SIGCONT) })
}

func (o *ordeal) resetConnections(victim *node) {
	witness := o.newWitness(victim)
	victim.network.refusing.Store(true)
	victim.network.reset()
	o.takeOver(victim, witness, victim.network.heal)
}

func (o *ordeal) blackHole(victim *node) {
	witness := o.newWitness(victim)
	victim.network.fallSilent()
	o.takeOver(victim, witness, victim.network.heal)
}

func (o *ordeal) strandCommit(victim *node) {
	witness := o.newWitness(victim)
	o.await("a commit", closed(victim.network.arm(beforeSync, "").sprung))
	o.takeOver(victim, witness, victim.network.heal)
}

func (o *ordeal) loseAnswers(victim *node) {
	for range 5 {
		o.await("a commit", closed(victim.network.arm(beforeAnswer, "").sprung))
		o.linger(lease / 10)
	}
}

// hideSessions leaves only the fence to stop a late commit.
func (o *ordeal) hideSessions(victim *node) {
	victim.network.pooling.Store(true)
	victim.network.reset()
	o.awaitProgress()
}

func (o *ordeal) delayCommit(victim *node) {
	o.hideSessions(victim)
	witness := o.newWitness(victim)
	held := victim.network.arm(beforeStatement, "")
	o.await("a commit", closed(held.sprung))
	o.takeOver(victim, witness, victim.network.heal)
	o.await("the late commit to run", closed(held.ran))
}

// delayTrial holds back a commit that has only the witness's state. Were it to land, it would
// clash with no journal record, and no later write would cover it up.
func (o *ordeal) delayTrial(victim *node) {
	o.hideSessions(victim)
	witness := o.newWitness(victim)
	held := victim.network.arm(beforeStatement, witness)
	o.atRest(func() {
		go func() { _, _ = victim.rpc.Ask(o.Context(), &monrov1.AskRequest{Name: witness}) }() // its trial is never told
		o.await("the trial's commit", closed(held.sprung))
	})
	o.takeOver(victim, witness, victim.network.heal)
	o.await("the late commit to run", closed(held.ran))
}

// newWitness returns a tuner of the victim's that has had one trial, and that the load leaves alone.
func (o *ordeal) newWitness(victim *node) (name string) {
	for view := victim.view(o.Context()); name == "" || !owns(view, name); o.witnesses++ {
		if name = fmt.Sprint(tuners, "witness/", o.witnesses); o.witnesses%100 == 99 {
			o.awaitSpread(o.nodes...) // it may have had no shard
			view = victim.view(o.Context())
		}
	}
	must(o.T, o.newWorker(name).tune(o.client, name)(o.Context()))
	return name
}

// takeOver waits for the others to take the victim's shards, and has them count a second trial
// for the witness. Then it asks the victim for the witness, and only then brings the victim back.
func (o *ordeal) takeOver(victim *node, witness string, restore func()) {
	others := o.without(victim)
	o.awaitSpread(others...)
	client := o.connect(others...)
	must(o.T, o.newWorker(witness).tune(client, witness)(o.Context()))
	must(o.T, client.Close())

	ctx, cancel := context.WithTimeout(o.Context(), 2*lease)
	defer cancel()
	reads := make(chan error, 2)
	for _, byListing := range []bool{false, true} {
		go func() { reads <- victim.checkRead(ctx, witness, 2, byListing) }()
	}
	time.Sleep(5 * lookPause)
	o.linger(lease / 4)
	restore()
	must(o.T, <-reads)
	must(o.T, <-reads)
}
