package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store/pgstore"
)

func (s *Server) open(ctx context.Context, config Config, node *cluster.Node) (*engine.Engine, rpc.API, error) {
	settings := engine.Config{Shards: config.Shards, Logger: s.log, Limits: config.Limits.engine(), Salvage: config.Salvage, PieceBytes: config.pieceBytes, OnCommit: s.metrics.Committed}
	settings.OnUnmatched = func(name string, observations int) { s.unmatched.Add(name, observations, time.Now()) }
	s.poll(func() { s.unmatched.Log(s.log, time.Now()) })
	if node == nil {
		open := s.openAlone
		if config.Cluster.Postgres != "" {
			open = s.salvageDatabase
		}
		live, err := open(ctx, config, settings)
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
	if err = node.Start(ctx, live, s.ownSources(live)); errors.Is(err, codec.ErrDamaged) {
		err = fmt.Errorf("cannot load the database: %w. No record was changed; to save the rest, serve it with --salvage and export it", err)
	}
	return live, node.Service(), err
}

// salvageDatabase loads every shard, as a lone daemon does.
func (s *Server) salvageDatabase(ctx context.Context, config Config, settings engine.Config) (*engine.Engine, error) {
	reader, err := pgstore.OpenReader(ctx, s.databaseOptions(config))
	if err != nil {
		return nil, fmt.Errorf("cannot open the database: %w", err)
	}
	settings.Store, s.undo = reader, append(s.undo, reader.Close)
	live, err := engine.Open(ctx, settings)
	if err == nil {
		s.undo, err = append(s.undo, live.Close), reader.Interrupted()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot load the database: %w", err)
	}
	return live, nil
}

// ownSources is the SourceService of this daemon alone, be it a node or not.
func (s *Server) ownSources(live *engine.Engine) *rpc.Sources {
	return &rpc.Sources{Subscriptions: s.subscribers.report, Unmatched: &s.unmatched, Engine: live}
}
