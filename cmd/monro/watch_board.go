package main

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"sync"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	framePeriod = 250 * time.Millisecond
	// The board has a screen of its own, without a cursor.
	enterScreen, leaveScreen    = "\x1b[?1049h\x1b[?25l", "\x1b[?25h\x1b[?1049l"
	home, clearLine, clearBelow = "\x1b[H", "\x1b[K", "\x1b[J"
)

// showBoard redraws a table until the changes end, and leaves its last state on the terminal.
func (c *connection) showBoard(ctx context.Context, changes iter.Seq2[monro.Change, error]) error {
	var (
		mu    sync.Mutex
		board render.Board
		ended = make(chan error, 1)
	)
	go func() {
		for change, err := range changes {
			if err != nil {
				ended <- err
				return
			}
			mu.Lock()
			board.Set(change.Name, change.Estimate)
			mu.Unlock()
		}
	}()
	var frame string
	for ticks := time.Tick(framePeriod); ; {
		select {
		case err := <-ended:
			if frame != "" {
				fmt.Fprint(c.stdout, leaveScreen+frame)
			}
			return err
		case <-ticks:
		}
		if frame == "" {
			fmt.Fprint(c.stdout, enterScreen)
		}
		columns, rows, _ := render.Terminal(c.stdout)
		soon, cancel := context.WithTimeout(ctx, framePeriod)
		mu.Lock()
		frame = board.Draw(columns, rows-1, time.Now(), func(name string) *monrov1.History {
			history, _ := c.History(soon, name) // without it, a sparkline starts short
			return history
		})
		mu.Unlock()
		cancel()
		fmt.Fprint(c.stdout, home+clearLine+strings.ReplaceAll(frame, "\n", "\n"+clearLine)+clearBelow)
	}
}
