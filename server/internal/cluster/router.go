package cluster

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/rpc"
)

type (
	here  = *rpc.Service
	there = monrov1.EstimatorServiceClient
)

// router is the EstimatorService of a whole cluster.
type router struct {
	monrov1.UnsafeEstimatorServiceServer // so that a missing method does not compile
	*rpc.Drainer
	node *Node
}

// Service returns the API as clients see it: any request, for any name.
func (n *Node) Service() rpc.API { return &router{Drainer: rpc.NewDrainer(), node: n} }

func (r *router) GetCluster(context.Context, *monrov1.GetClusterRequest) (*monrov1.Cluster, error) {
	return r.node.view.Load().describe(r.node.contacts.all()), nil
}

func (r *router) GetEstimator(ctx context.Context, req *monrov1.GetEstimatorRequest) (*monrov1.Estimator, error) {
	return reading(here.GetEstimator, there.GetEstimator).byName(ctx, r.node, req)
}

func (r *router) GetEstimate(ctx context.Context, req *monrov1.GetEstimateRequest) (*monrov1.Estimate, error) {
	return reading(here.GetEstimate, there.GetEstimate).byName(ctx, r.node, req)
}

func (r *router) GetHistory(ctx context.Context, req *monrov1.GetHistoryRequest) (*monrov1.History, error) {
	return reading(here.GetHistory, there.GetHistory).byName(ctx, r.node, req)
}

func (r *router) Predict(ctx context.Context, req *monrov1.PredictRequest) (*monrov1.PredictResponse, error) {
	return reading(here.Predict, there.Predict).byName(ctx, r.node, req)
}

func (r *router) ListTrials(ctx context.Context, req *monrov1.ListTrialsRequest) (*monrov1.ListTrialsResponse, error) {
	return reading(here.ListTrials, there.ListTrials).byName(ctx, r.node, req)
}

func (r *router) CreateEstimator(ctx context.Context, req *monrov1.CreateEstimatorRequest) (*monrov1.Estimator, error) {
	return writing(here.CreateEstimator, there.CreateEstimator).byName(ctx, r.node, req)
}

func (r *router) ResetEstimator(ctx context.Context, req *monrov1.ResetEstimatorRequest) (*monrov1.Estimator, error) {
	return writing(here.ResetEstimator, there.ResetEstimator).byName(ctx, r.node, req)
}

func (r *router) DeleteEstimator(ctx context.Context, req *monrov1.DeleteEstimatorRequest) (*emptypb.Empty, error) {
	return writing(here.DeleteEstimator, there.DeleteEstimator).byName(ctx, r.node, req)
}

func (r *router) FreezeEstimator(ctx context.Context, req *monrov1.FreezeEstimatorRequest) (*monrov1.Estimator, error) {
	return writing(here.FreezeEstimator, there.FreezeEstimator).byName(ctx, r.node, req)
}

func (r *router) ResumeEstimator(ctx context.Context, req *monrov1.ResumeEstimatorRequest) (*monrov1.Estimator, error) {
	return writing(here.ResumeEstimator, there.ResumeEstimator).byName(ctx, r.node, req)
}

func (r *router) Filter(ctx context.Context, req *monrov1.FilterRequest) (*monrov1.FilterResponse, error) {
	return writing(here.Filter, there.Filter).byName(ctx, r.node, req)
}

func (r *router) Ask(ctx context.Context, req *monrov1.AskRequest) (*monrov1.AskResponse, error) {
	return writing(here.Ask, there.Ask).byName(ctx, r.node, req)
}

func (r *router) Tell(ctx context.Context, req *monrov1.TellRequest) (*monrov1.TellResponse, error) {
	return writing(here.Tell, there.Tell).byName(ctx, r.node, req)
}

func (r *router) Renew(ctx context.Context, req *monrov1.RenewRequest) (*monrov1.RenewResponse, error) {
	return writing(here.Renew, there.Renew).byName(ctx, r.node, req)
}

func (r *router) ReleaseWriter(ctx context.Context, req *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	_, err := reading(here.ReleaseWriter, there.ReleaseWriter).everywhere(ctx, r.node, req)
	return &emptypb.Empty{}, err
}

func (r *router) CreateTemplate(ctx context.Context, req *monrov1.CreateTemplateRequest) (*monrov1.Template, error) {
	template, err := reading(here.CreateTemplate, there.CreateTemplate).onShard(ctx, r.node, engine.TemplateShard, req)
	if err != nil || req.GetValidateOnly() {
		return template, err
	}
	if err := r.spreadTemplates(ctx); err != nil {
		return nil, err
	}
	// Its owner has counted only the estimators of its own shards.
	listed, err := r.ListTemplates(ctx, &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Prefix{Prefix: req.GetPattern()}})
	if all := listed.GetTemplates(); len(all) > 0 && all[0].GetPattern() == req.GetPattern() {
		template = all[0]
	}
	return template, err
}

func (r *router) DeleteTemplate(ctx context.Context, req *monrov1.DeleteTemplateRequest) (*emptypb.Empty, error) {
	if _, err := writing(here.DeleteTemplate, there.DeleteTemplate).onShard(ctx, r.node, engine.TemplateShard, req); err != nil {
		return nil, err
	}
	return &emptypb.Empty{}, r.spreadTemplates(ctx)
}

// spreadTemplates returns once every node that has shards has read them. Any other reads them when it takes one.
func (r *router) spreadTemplates(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for r.node.refreshView(ctx, time.Now()) != nil || r.node.refreshOwners(ctx) != nil {
		if !pause.For(ctx, maxBeat/4) {
			return fault.Unavailable.Errorf("the change is stored, but a node has yet to hear of it; send the request again")
		}
	}
	return nil
}
