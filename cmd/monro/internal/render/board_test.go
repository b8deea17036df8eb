package render

import (
	"fmt"
	"strings"
	"testing"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestABoardFitsItsLinesAndContinuesTheHistory(t *testing.T) {
	at := func(x float64) []*monrov1.Component { return []*monrov1.Component{{Label: "level", Value: &x}} }
	history := func(string) *monrov1.History {
		return &monrov1.History{Points: []*monrov1.HistoryPoint{{Components: at(0)}, {Components: at(7)}}}
	}
	var board Board
	for i := range 20 {
		board.Set(fmt.Sprintf("s\x1b%02d", i), &monrov1.Estimate{Count: 2, Components: at(7)})
	}
	board.Draw(60, 5, time.Now(), history)
	board.Set("s\x1b00", nil)
	board.Set("s\x1b01", &monrov1.Estimate{Count: 3, Components: at(3)})
	lines := strings.Split(strings.TrimSpace(board.Draw(60, 5, time.Now(), history)), "\n")
	if len(lines) != 5 || !strings.Contains(lines[1], " ▁█▄ ") || strings.Contains(lines[1], "\x1b") || !strings.HasPrefix(lines[4], "and 16 more") {
		t.Errorf("the board is\n%s", strings.Join(lines, "\n"))
	}
}
