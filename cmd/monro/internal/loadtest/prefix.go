package loadtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// abandonedAfter has the daemon delete the estimators of a run that was killed.
	abandonedAfter = time.Hour
	// deleters share their commits.
	deleters = 64
)

func uniquePrefix() string { return "bench-" + strings.ToLower(rand.Text()) + "/" }

func (r *run) pattern() string { return r.prefix + "*" }

func (r *run) declare(ctx context.Context) error {
	_, err := r.client.CreateTemplate(ctx, &monrov1.CreateTemplateRequest{
		Pattern: r.pattern(), Spec: r.Spec, IdleExpiry: durationpb.New(abandonedAfter),
	})
	return err
}

// remove deletes the template last, so that whatever a failure leaves will expire.
func (r *run) remove(ctx context.Context) error {
	err := r.removeEstimators(ctx)
	if err == nil {
		err = r.client.DeleteTemplate(ctx, r.pattern())
	}
	if err != nil {
		return fmt.Errorf("the template %s or its estimators may be left: %w", r.pattern(), err)
	}
	return nil
}

func (r *run) removeEstimators(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(deleters)
	for estimator, err := range r.client.List(ctx, r.prefix) {
		if err != nil {
			return errors.Join(group.Wait(), err)
		}
		group.Go(func() error { return r.client.Delete(ctx, estimator.GetName()) })
	}
	return group.Wait()
}
