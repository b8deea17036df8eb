package coverage

import (
	"slices"
	"sort"

	"github.com/monro/monro/server/internal/engine/record"
)

// tiedEdgeTimes is how many times have edges, in a series that has had equal ones. Any other keeps only its latest.
const tiedEdgeTimes = 128

// firstEdge is the index of the first edge at or after a time.
func firstEdge(edges []record.Edge, at int64) int {
	return sort.Search(len(edges), func(i int) bool { return edges[i].Time >= at })
}

func hasEdges(edges []record.Edge, at int64) bool {
	i := firstEdge(edges, at)
	return i < len(edges) && edges[i].Time == at
}

// addEdges keeps a run's observations at its first and last times, and at any that has edges already. It
// comes before the run's spans are added: at a covered time without edges, what was counted is no longer known.
func addEdges(c *record.Coverage, run *record.Run, first, last int64) {
	width, known := len(run.Values)/len(run.Times), len(c.Edges)
	amongOld := known > 0 && first <= c.Edges[known-1].Time
	newFirst, newLast := !holds(c.Spans, first), !holds(c.Spans, last)
	for n, at := range run.Times {
		old := amongOld && hasEdges(c.Edges[:known], at)
		if old || at == first && newFirst || at == last && newLast {
			c.Edges = append(c.Edges, record.Edge{Time: at, Hash: record.HashObservation(run.Values[n*width:][:width]), Count: 1})
		}
		c.Tied = c.Tied || old || n > 0 && at == run.Times[n-1]
	}
	if len(c.Edges) == known {
		return
	}
	slices.SortFunc(c.Edges, record.Edge.Compare)
	merged := c.Edges[:1]
	for _, edge := range c.Edges[1:] {
		if before := &merged[len(merged)-1]; before.Compare(edge) == 0 {
			before.Count = min(before.Count+edge.Count, record.MaxEdgeCount)
		} else {
			merged = append(merged, edge)
		}
	}
	c.Edges = merged
}

// dropEdges forgets times until few enough are left: first those inside spans, then the other ends, and last those of the latest run.
func dropEdges(c *record.Coverage, first, last int64) {
	newest := c.Spans[len(c.Spans)-1].To
	latest := func(at int64) bool { return at == first || at == last || at == newest }
	if !c.Tied {
		c.Edges = slices.DeleteFunc(c.Edges, func(e record.Edge) bool { return !latest(e.Time) })
	}
	if len(c.Edges) <= tiedEdgeTimes {
		return
	}
	times := 1
	for i := range c.Edges[1:] {
		if c.Edges[i].Time != c.Edges[i+1].Time {
			times++
		}
	}
	for _, spared := range []func(int64) bool{
		func(at int64) bool { return latest(at) || isEnd(c.Spans, at) },
		latest,
		func(int64) bool { return false },
	} {
		for from := 0; from < len(c.Edges) && (times > tiedEdgeTimes || len(c.Edges) > record.MaxEdges); {
			to := from + 1
			for to < len(c.Edges) && c.Edges[to].Time == c.Edges[from].Time {
				to++
			}
			if spared(c.Edges[from].Time) {
				from = to
			} else {
				c.Edges, times = slices.Delete(c.Edges, from, to), times-1
			}
		}
	}
	if cap(c.Edges) > 2*record.MaxEdges {
		c.Edges = slices.Clone(c.Edges)
	}
}
