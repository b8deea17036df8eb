package access

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"go.uber.org/zap"
)

// A source is a value that is made from files, and made again when they change.
// It goes by their contents, so it does not matter how they are replaced.
type source[T any] struct {
	atomic.Pointer[T]
	paths []string
	parse func(contents [][]byte) (*T, error)

	// seen is what the files held at the last look, and tried what was last parsed.
	seen, tried [][]byte
	// piped says that a file can be read only once.
	piped bool
}

func load[T any](parse func([][]byte) (*T, error), paths ...string) (*source[T], error) {
	s := &source[T]{paths: paths, parse: parse}
	s.piped = slices.ContainsFunc(paths, func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.Mode().IsRegular()
	})
	return s, s.adopt(s.read())
}

func (s *source[T]) read() (contents [][]byte, err error) {
	for _, path := range s.paths {
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		contents = append(contents, content)
	}
	return contents, nil
}

func (s *source[T]) adopt(contents [][]byte, readErr error) error {
	if s.tried = contents; readErr != nil {
		return readErr
	}
	value, err := s.parse(contents)
	if err != nil {
		return fmt.Errorf("%s: %w", strings.Join(s.paths, ", "), err)
	}
	s.Store(value)
	return nil
}

// refresh takes up a change once two looks in a row agree, so that a file is not caught half written.
func (s *source[T]) refresh(log *zap.Logger) {
	if s == nil || s.piped {
		return
	}
	contents, err := s.read()
	settled := slices.EqualFunc(contents, s.seen, bytes.Equal)
	if s.seen = contents; !settled || slices.EqualFunc(contents, s.tried, bytes.Equal) {
		return
	}
	if err := s.adopt(contents, err); err != nil {
		log.Error("cannot reload; what was loaded before stays in force", zap.Error(err))
		return
	}
	log.Info("reloaded", zap.Strings("files", s.paths))
}
