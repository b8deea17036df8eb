package server

import (
	"context"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
)

func (s *Server) open(ctx context.Context, config Config, node *cluster.Node) (*engine.Engine, rpc.API, error) {
	settings := engine.Config{Shards: config.Shards, Logger: s.log, Limits: config.Limits.engine(), Salvage: config.Salvage, PieceBytes: config.pieceBytes, OnCommit: s.metrics.Committed}
	if node == nil {
		live, err := s.openAlone(ctx, config, settings)
		return live, rpc.New(live), err
	}
	settings.Store, settings.Cluster = node.Store, node
	live, err := engine.Open(ctx, settings)
	if err != nil {
		return nil, nil, err
	}
	s.undo = append(s.undo, func() error {
		node.Stop()
		if err := live.Close(); err != nil {
			s.log.Warn("the last commit did not reach the database; nothing that was acknowledged is lost", zap.Error(err))
		}
		return nil
	})
	return live, node.Service(), node.Start(ctx, live)
}
