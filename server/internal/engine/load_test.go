package engine_test

import (
	"context"
	"errors"
	"testing"

	"github.com/monro/monro/server/internal/engine"
)

func TestASalvageThatIsCalledOffServesNoPartOfTheStore(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := engine.Open(ctx, engine.Config{Store: r.store, Salvage: true}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}
