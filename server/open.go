package server

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store/pebblestore"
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

func (s *Server) openAlone(ctx context.Context, config Config, settings engine.Config) (*engine.Engine, error) {
	if !config.Ephemeral {
		opened, err := pebblestore.Open(pebblestore.Options{
			Dir: config.DataDir, FS: config.fs, Shards: config.Shards, Logger: s.log,
			Reserve: uint64(config.Limits.DiskReserve), ReadOnly: config.Salvage, OnFailure: s.fail,
		})
		if errors.Is(err, pebblestore.ErrInUse) {
			return nil, fmt.Errorf("the data directory %s is %w; stop that one, or choose another directory", config.DataDir, pebblestore.ErrInUse)
		}
		if errors.Is(err, syscall.ENOTDIR) {
			return nil, fmt.Errorf("cannot open the data directory %s: a file is in its place; want a directory, or a new name for one", config.DataDir)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot open the data directory %s: %w", config.DataDir, err)
		}
		settings.Store, s.undo = opened, append(s.undo, opened.Close)
	}
	live, err := engine.Open(ctx, settings)
	if errors.Is(err, codec.ErrDamaged) {
		return nil, fmt.Errorf("cannot load the data directory %s: %w. Nothing was changed; to save the rest, serve it with --salvage and export it", config.DataDir, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot load the data directory %s: %w", config.DataDir, err)
	}
	s.undo = append(s.undo, live.Close)
	return live, nil
}
