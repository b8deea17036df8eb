package render

import (
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Unmatched shows one row per name.
func Unmatched(names []*monrov1.UnmatchedName, now time.Time) string {
	table := Table{Right: []int{1}}
	table.Add("NAME", "DROPPED", "FIRST", "LAST")
	for _, n := range names {
		table.Add(n.GetName(), Count(n.GetCount()), ago(n.GetFirstTime(), now), ago(n.GetLastTime(), now))
	}
	return table.String()
}
