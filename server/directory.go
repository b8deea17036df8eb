package server

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/store/pebblestore"
)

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
