package pgstore

import (
	"cmp"
	"context"
	"crypto/rand"
	_ "embed" // for the schema
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
)

const (
	schemaVersion = 1
	secretBytes   = 32
)

//go:embed schema.sql
var schema string

var errNoTables = errors.New("no schema on the search path has monro's tables; check the database and the role in the connection string")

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
	if err := s.findSchema(ctx); err != nil {
		return 0, err
	}
	shards, s.secret, err = s.readCluster(ctx, wanted)
	return shards, err
}

// findSchema keeps all sessions to the first schema on the search path that has the tables, however that path changes later.
func (s *sessions) findSchema(ctx context.Context) error {
	var first string
	var others []string
	err := s.queryRow(ctx, `
		WITH holder AS (SELECT schemaname, array_position(current_schemas(false), schemaname) AS place FROM pg_tables WHERE tablename = 'monro_cluster')
		SELECT schemaname::text, ARRAY(SELECT schemaname::text FROM holder other WHERE other.schemaname <> holder.schemaname ORDER BY 1)
		FROM holder WHERE place IS NOT NULL ORDER BY place LIMIT 1`, nil, &first, &others)
	if errors.Is(err, pgx.ErrNoRows) {
		return errNoTables
	} else if err != nil {
		return err
	}
	if len(others) > 0 {
		s.log.Warn("other schemas of the database hold clusters too; if estimators are missing, set search_path in the connection string",
			zap.String("schema", first), zap.Strings("others", others))
	}
	s.schema.Store(&first)
	s.pool.Load().Reset()
	return nil
}

// readCluster returns what the first node fixed for all.
func (s *sessions) readCluster(ctx context.Context, wanted int) (shards int, secret []byte, _ error) {
	var version int
	if err := s.queryRow(ctx, `SELECT version FROM monro_cluster`, nil, &version); err != nil {
		return 0, nil, err
	}
	if version > schemaVersion {
		return 0, nil, fmt.Errorf("its schema was %w (version %d; this build reads up to %d)", codec.ErrNewerFormat, version, schemaVersion)
	}
	if err := s.queryRow(ctx, `SELECT shards, secret FROM monro_cluster`, nil, &shards, &secret); err != nil {
		return 0, nil, err
	}
	if wanted != 0 && wanted != shards {
		return 0, nil, fmt.Errorf("it was made with %d shards, which cannot be changed to %d", shards, wanted)
	}
	return shards, secret, nil
}
