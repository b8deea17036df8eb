package main

import (
	"cmp"
	"path/filepath"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var (
	toOne      = workload{prefix: "sensor", estimators: 1, perName: batchSize}
	toThousand = workload{prefix: "sensor", estimators: batchSize, perName: 1}
)

const (
	toOneTitle      = "Durable ingest, 1,000 values to one estimator"
	toThousandTitle = "Durable ingest, one value each to 1,000 estimators"
)

// durableSide starts a daemon of its own for a workload.
func (r *rig) durableSide(w workload, spec string) (*daemon, *side, error) {
	d, err := r.durableDaemon()
	if err != nil {
		return nil, nil, err
	}
	s, err := d.ingestSide(w, spec)
	return d, s, err
}

// againstRedis is a row with one recipe.
func (r *rig) againstRedis(title string, w workload, spec string, how recipe, want target, flags ...string) error {
	peer, err := r.redisSide(w, how, flags...)
	if err != nil {
		return err
	}
	d, ours, err := r.durableSide(w, spec)
	if err != nil {
		return err
	}
	if err := r.interleave(r.duration, ours, peer); err != nil {
		return err
	}
	r.table.compare(title, perSecond, ours, peer, want)
	return d.profile(w, ours)
}

func ingestOne(r *rig) error {
	return r.againstRedis(toOneTitle, toOne, trackerSpec, scriptForOneKey, atLeast(5, 10))
}

func ingestThousand(r *rig) error {
	var peers []*side
	for _, how := range []recipe{callPerKey, scriptOverKeys, scriptOverHash} {
		peer, err := r.redisSide(toThousand, how)
		if err != nil {
			return err
		}
		peers = append(peers, peer)
	}
	d, ours, err := r.durableSide(toThousand, trackerSpec)
	if err != nil {
		return err
	}
	if err := r.interleave(r.duration, append(peers, ours)...); err != nil {
		return err
	}
	best := peers[0]
	for _, peer := range peers {
		r.table.note("To 1,000 keys, %s: %s.", peer.name, peer.cells(perSecond)[0])
		if peer.median() > best.median() {
			best = peer
		}
	}
	r.table.compare(toThousandTitle, perSecond, ours, peers[0], atLeast(5, 8))
	r.table.compare(toThousandTitle+", against Redis's best", perSecond, ours, best, atLeast(1.5, 3))
	return d.profile(toThousand, ours)
}

func ingestFloor(r *rig) error {
	d, err := r.ephemeralDaemon()
	if err != nil {
		return err
	}
	ours, err := d.ingestSide(toOne, meanSpec)
	if err != nil {
		return err
	}
	f, err := r.floor()
	if err != nil {
		return err
	}
	s, err := r.streamSender(f.address, toOne)
	if err != nil {
		return err
	}
	peer := r.ingestSide("gRPC that does nothing", f.process, s, func() (int, error) {
		estimate, err := f.client.GetEstimate(r.ctx, &monrov1.GetEstimateRequest{})
		return int(estimate.GetCount()), err
	})
	if err := r.interleave(r.duration, ours, peer); err != nil {
		return err
	}
	r.table.compare("`--ephemeral` ingest, 1,000 values to one `mean`", perSecond, ours, peer, atLeast(0.5, 0.8))
	return d.profile(toOne, ours)
}

func ingestTDigest(r *rig) error {
	if r.tdigestModule == "" {
		return absentError{"no -tdigest-module was given"}
	}
	module, err := filepath.Abs(r.tdigestModule) // Redis changes its directory
	if err != nil {
		return err
	}
	const kind = ", `quantile`"
	if err := r.againstRedis(toOneTitle+kind, toOne, quantileSpec, tdigestAdd, target{}, "--loadmodule", module); err != nil {
		return err
	}
	return r.againstRedis(toThousandTitle+kind, toThousand, quantileSpec, tdigestAdd, target{}, "--loadmodule", module)
}

// ingestBaseline has two builds take turns, since the machine's speed drifts by more between runs than most changes matter.
// Without a baseline, a build meets itself, which shows the noise.
func ingestBaseline(r *rig) error {
	binaries := []string{cmp.Or(r.baseline, r.monro), r.monro} // the rig's own comes last, and so is left in place
	for i, w := range []workload{toOne, toThousand} {
		var sides []*side
		for _, binary := range binaries {
			r.monro = binary
			_, s, err := r.durableSide(w, trackerSpec)
			if err != nil {
				return err
			}
			sides = append(sides, s)
		}
		sides[0].name = "the baseline"
		if err := r.interleave(r.duration, sides...); err != nil {
			return err
		}
		r.table.compare([]string{toOneTitle, toThousandTitle}[i], perSecond, sides[1], sides[0], target{})
		r.release()
	}
	return nil
}
