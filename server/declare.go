package server

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/rpc"
)

// declaredAtOnce is how many declarations share a commit.
const declaredAtOnce = 256

// A Declaration is a template or an estimator that must exist before the daemon serves. One of the two is set.
type Declaration struct {
	Template  *monrov1.CreateTemplateRequest
	Estimator *monrov1.CreateEstimatorRequest
	// Source begins any error about it: a file and a line, say.
	Source string
}

// declare creates nothing unless every declaration is valid and agrees with what is stored.
func declare(ctx context.Context, live rpc.API, all []Declaration) error {
	for _, d := range all {
		if err := d.create(ctx, live, true); err != nil {
			return err
		}
	}
	var creations errgroup.Group
	creations.SetLimit(declaredAtOnce)
	for _, d := range all {
		creations.Go(func() error { return d.create(ctx, live, false) })
	}
	return creations.Wait()
}

func (d Declaration) create(ctx context.Context, live rpc.API, dryRun bool) (err error) {
	if d.Template != nil {
		request := proto.CloneOf(d.Template)
		request.ValidateOnly = dryRun
		_, err = live.CreateTemplate(ctx, request)
	} else {
		_, err = live.CreateEstimator(ctx, &monrov1.CreateEstimatorRequest{Name: d.Estimator.GetName(), Spec: d.Estimator.GetSpec(), ValidateOnly: dryRun})
	}
	switch fault.ReasonOf(err) {
	case fault.DiskFull, fault.ReadOnly:
		return nil // the daemon must start, to be read and to have room made; a later start declares the rest
	case fault.Moved, fault.Unavailable:
		if time.Sleep(pollPeriod); ctx.Err() == nil { // a node that has died may hold the shard until its lease ends
			return d.create(ctx, live, dryRun)
		}
	case fault.SpecConflict:
		err = d.conflict(ctx, live)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(d.Source, "a declaration"), err)
	}
	return nil
}

func (d Declaration) conflict(ctx context.Context, live rpc.API) error {
	const advice = "%q is stored with another spec, %s, and nothing was changed. Put that spec back; or start without this entry, run `monro %s`, and put the entry back"
	if d.Template != nil {
		pattern := d.Template.GetPattern()
		stored, err := live.ListTemplates(ctx, &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Prefix{Prefix: pattern}})
		if err != nil {
			return err
		}
		return fmt.Errorf("the template "+advice+". Its estimators will keep their data and their spec",
			pattern, protojson.MarshalOptions{}.Format(stored.GetTemplates()[0].GetSpec()), "template delete")
	}
	stored, err := live.GetEstimator(ctx, &monrov1.GetEstimatorRequest{Name: d.Estimator.GetName()})
	if err != nil {
		return err
	}
	return fmt.Errorf(advice+", which loses its data; or give the new spec a new name", stored.GetName(), protojson.MarshalOptions{}.Format(stored.GetSpec()), "delete")
}
