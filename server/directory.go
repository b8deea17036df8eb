package server

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore"
)

const cureForDamage = "Nothing was changed; restore a backup or, to save the rest, serve it with --salvage and export it"

func (s *Server) openAlone(ctx context.Context, config Config, settings engine.Config) (*engine.Engine, error) {
	if !config.Ephemeral {
		opened, err := s.openDirectory(config)
		if err != nil {
			return nil, explainDirectory(config.DataDir, err)
		}
		settings.Store, s.undo = opened, append(s.undo, opened.Close)
	}
	live, err := engine.Open(ctx, settings)
	if errors.Is(err, codec.ErrDamaged) {
		return nil, fmt.Errorf("cannot load the data directory %s: %w. %s", config.DataDir, err, cureForDamage)
	} else if err != nil {
		return nil, fmt.Errorf("cannot load the data directory %s: %w", config.DataDir, err)
	}
	s.undo = append(s.undo, live.Close)
	return live, nil
}

func (s *Server) openDirectory(config Config) (store.Store, error) {
	options := pebblestore.Options{
		Dir: config.DataDir, FS: config.fs, Shards: config.Shards, Logger: s.log,
		Reserve: uint64(config.Limits.DiskReserve), OnFailure: s.fail,
	}
	if config.Salvage {
		return pebblestore.Salvage(options)
	}
	return pebblestore.Open(options)
}

// explainDirectory adds to a failure to open a directory what can be done about it.
func explainDirectory(dir string, err error) error {
	switch {
	case errors.Is(err, pebblestore.ErrInUse):
		return fmt.Errorf("the data directory %s is %w; stop that one, or choose another directory", dir, pebblestore.ErrInUse)
	case errors.Is(err, syscall.ENOTDIR):
		return fmt.Errorf("cannot open the data directory %s: a file is in its place; want a directory, or a new name for one", dir)
	case errors.Is(err, codec.ErrDamaged):
		return fmt.Errorf("cannot open the data directory %s: %w. %s", dir, err, cureForDamage)
	case errors.Is(err, syscall.EROFS):
		return fmt.Errorf("cannot open the data directory %s: %w. To read what it holds, serve it with --salvage", dir, err)
	}
	return fmt.Errorf("cannot open the data directory %s: %w", dir, err)
}
