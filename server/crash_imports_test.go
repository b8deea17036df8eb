package server_test

import (
	"errors"
	"fmt"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const mostImported = 5

// A backup is the server's snapshot of an estimator, and the life that its twin had had by then.
type backup struct {
	snapshot *monrov1.Snapshot
	life     life
}

func (a *actor) export(w *twin) {
	saved, reply := &backup{life: w.clone()}, &monrov1.ExportEstimatorsResponse{}
	w.backup = saved
	request := &monrov1.ExportEstimatorsRequest{Target: &monrov1.ExportEstimatorsRequest_Name{Name: w.name}}
	a.add("ExportEstimators", request, reply).judge = func(err error) error { // one name takes one message, like a unary call
		if err != nil || len(reply.GetSnapshots()) != 1 {
			return errors.Join(err, errors.New("want one snapshot"))
		}
		saved.snapshot = reply.GetSnapshots()[0]
		return nil
	}
}

// restore takes a twin back to its backup, by living that life again.
func (w *twin) restore() {
	w.example = w.backup.life.example
	w.begin()
	w.life, w.former, w.unnumbered = w.backup.life.clone(), w.incarnation, true
	for _, step := range w.steps {
		step(w.model)
	}
}

// importBackups plans an import of one twin's backup, and of some others.
func (a *actor) importBackups(first *twin) {
	a.requests++
	request := &monrov1.ImportEstimatorsRequest{RequestId: fmt.Sprint(a.requests), OnConflict: oneOf(a.rng, []monrov1.OnConflict{
		monrov1.OnConflict_ON_CONFLICT_UNSPECIFIED, monrov1.OnConflict_ON_CONFLICT_SKIP, monrov1.OnConflict_ON_CONFLICT_OVERWRITE, monrov1.OnConflict_ON_CONFLICT_OVERWRITE,
	})}
	twins := []*twin{first}
	for range a.rng.IntN(mostImported) {
		if w := oneOf(a.rng, a.twins); w.backup != nil && !slices.Contains(twins, w) {
			twins = append(twins, w)
		}
	}
	for _, w := range twins {
		request.Snapshots = append(request.Snapshots, w.backup.snapshot)
	}
	reply := &monrov1.ImportEstimatorsResponse{}
	c := a.add("ImportEstimators", request, reply)
	if request.GetOnConflict() == monrov1.OnConflict_ON_CONFLICT_UNSPECIFIED && slices.ContainsFunc(twins, (*twin).exists) {
		c.judge = func(err error) error { return demandRefusal(err, fault.NameTaken) }
		return
	}

	// Each estimator is written in a step of its own.
	outcomes, stages := make([]monrov1.ImportOutcome, len(twins)), make([]*change, len(twins))
	for i, w := range twins {
		switch {
		case !w.exists():
			outcomes[i] = monrov1.ImportOutcome_IMPORT_OUTCOME_CREATED
		case request.GetOnConflict() == monrov1.OnConflict_ON_CONFLICT_OVERWRITE:
			outcomes[i] = monrov1.ImportOutcome_IMPORT_OUTCOME_REPLACED
		default:
			outcomes[i] = monrov1.ImportOutcome_IMPORT_OUTCOME_SKIPPED
			continue
		}
		w.restore()
		stages[i] = changeOf(w)
		c.stages = append(c.stages, stages[i])
		a.events["imported"]++
	}
	c.judge = func(err error) error {
		if err != nil || len(reply.GetOutcomes()) != len(twins) {
			return errors.Join(err, fmt.Errorf("want the outcomes %v", outcomes))
		}
		for i, got := range reply.GetOutcomes() {
			// One that changed no picture may have been kept unseen.
			mayRepeat := stages[i] != nil && c.sent > 1
			mustRepeat := mayRepeat && (c.answers > 0 || stages[i].seen[crashShardOf(twins[i].name)])
			if (got != outcomes[i] || mustRepeat) && (got != monrov1.ImportOutcome_IMPORT_OUTCOME_DUPLICATE || !mayRepeat) {
				return fmt.Errorf("want %v for %s once, and then a duplicate if it was written", outcomes[i], twins[i].name)
			}
		}
		return nil
	}
}
