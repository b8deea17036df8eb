package pgstore

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
)

// EditQuota changes, atomically, how many estimators of a template each shard has taken. It may call edit more than once.
func (s *Store) EditQuota(ctx context.Context, pattern string, edit func(taken []int64)) error {
	for {
		old := make([]int64, s.Shards())
		if err := s.queryRow(ctx, `SELECT taken FROM monro_quota WHERE pattern = $1`, []any{[]byte(pattern)}, &old); err != nil && !errors.Is(err, pgx.ErrNoRows) {
			return err
		}
		taken := slices.Clone(old)
		if edit(taken); slices.Equal(taken, old) {
			return nil
		}
		changed, err := s.write(ctx, `
			INSERT INTO monro_quota AS q VALUES ($1, $2) ON CONFLICT (pattern) DO UPDATE SET taken = $2 WHERE q.taken = $3`, []byte(pattern), taken, old)
		if err != nil || changed > 0 {
			return err
		}
	}
}
