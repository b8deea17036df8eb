package pgstore

import (
	"cmp"
	"context"
	"crypto/rand"
	_ "embed" // for the schema
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
)

const (
	schemaVersion = 1
	secretBytes   = 32
)

//go:embed schema.sql
var schema string

// agreeSchema makes the tables unless they exist, and returns the number of shards.
func (s *Store) agreeSchema(ctx context.Context, wanted int) (shards int, err error) {
	secret := make([]byte, secretBytes)
	_, _ = rand.Read(secret) // it never fails
	script := strings.NewReplacer(
		":version", strconv.Itoa(schemaVersion), ":shards", strconv.Itoa(cmp.Or(wanted, store.DefaultShards)), ":secret", hex.EncodeToString(secret),
	).Replace(schema)
	if _, err := s.exec(ctx, script, pgx.QueryExecModeSimpleProtocol); err != nil {
		return 0, err
	}
	var version int
	if err := s.queryRow(ctx, `SELECT version FROM monro_cluster`, nil, &version); err != nil {
		return 0, err
	}
	if version > schemaVersion {
		return 0, fmt.Errorf("its schema was %w (version %d; this build reads up to %d)", codec.ErrNewerFormat, version, schemaVersion)
	}
	if err := s.queryRow(ctx, `SELECT shards, secret FROM monro_cluster`, nil, &shards, &s.secret); err != nil {
		return 0, err
	}
	if wanted != 0 && wanted != shards {
		return 0, fmt.Errorf("it was made with %d shards, which cannot be changed to %d", shards, wanted)
	}
	return shards, nil
}
