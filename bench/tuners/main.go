// Tuners measures the default tuner against its bars, and against Spall's SPSA
// and goptuna's CMA-ES. It exits with 1 if a bar is missed.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"text/tabwriter"

	"github.com/monro/monro/internal/pid"
	"github.com/monro/monro/internal/testing/problems/losses"
)

const (
	fullBudget, smallBudget = 2000, 200
	// leastWins is the number of problems on which the default must beat a peer that has a bar.
	leastWins = 19
	liveMove  = 0.02
	// goptuna takes O(d³) for each sample, so from this dimension on it gets fewer runs.
	wide = 30
)

var (
	runs = flag.Int("runs", 21, "runs per median")
	seed = flag.Uint64("seed", 1, "chooses the instances, the noise and the probes")

	out    = tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	missed bool
)

func main() {
	flag.Parse()
	if *runs < 1 {
		log.Fatalf("-runs is %d; want 1 or more", *runs)
	}
	for _, section := range []func(){regrets, livePlant, func() { peers(fullBudget) }, func() { peers(smallBudget) }} {
		section()
		fmt.Fprintln(out)
		if err := out.Flush(); err != nil {
			log.Fatal(err)
		}
	}
	if missed {
		os.Exit(1)
	}
}

// regret is the median over the runs. Every solver meets the same instances.
func regret(p losses.Problem, solve solver, budget int) float64 {
	return regretOver(*runs, p, solve, budget)
}

func regretOver(runs int, p losses.Problem, solve solver, budget int) float64 {
	values := make([]float64, runs)
	for i := range values {
		rng := rand.New(rand.NewPCG(*seed, uint64(i)))
		in := p.Draw(rng)
		x, err := solve(in, budget, rng)
		if err != nil {
			log.Fatalf("%s, run %d: %v", p.Name, i, err)
		}
		values[i] = in.Regret(x)
	}
	return losses.Median(values)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	missed = true
	return "MISSED"
}

func atMost(got, bar float64) string {
	return fmt.Sprintf("%.3g\t<= %.3g\t%s", got, bar, verdict(got <= bar))
}

func regrets() {
	const allowance = 2.5
	fmt.Fprintln(out, "median regret\tone at a time\t\t\t8 open, a tenth lost")
	for _, row := range []struct {
		name string
		bar  float64
	}{{"sphere-10", 0.035}, {"ellipsoid-10", 0.035}, {"skewed-10", 0.006}, {"pid-3", 0.003}} {
		p := losses.Named(row.name)
		fmt.Fprintf(out, "%s\t%s\t%s\n", row.name,
			atMost(regret(p, monro{}.solve, fullBudget), row.bar),
			atMost(regret(p, monro{workers: losses.Workers{Open: 8, Lost: 0.1}}.solve, fullBudget), allowance*row.bar))
	}
}

func livePlant() {
	fmt.Fprintf(out, "median regret\tdefault\tmax_move %v\n", liveMove)
	for _, name := range []string{"sphere-10", "ellipsoid-10", "pid-unstable-3"} {
		p := losses.Named(name)
		fmt.Fprintf(out, "%s\t%.3g\t%.3g\n", name, regret(p, monro{}.solve, fullBudget), regret(p, monro{maxMove: liveMove}.solve, fullBudget))
	}
	free, freeWorst := controller(0)
	bounded, boundedWorst := controller(liveMove)
	fmt.Fprintf(out, "pid-3\t%.3g\t%s\n", free, atMost(bounded, 0.005))
	fmt.Fprintf(out, "pid-3, worst trial over the start\t%.3g\t%s\n", freeWorst, atMost(boundedWorst, 2))
}

// controller tunes pid-3, and also returns the highest loss of any trial over that of the start.
func controller(maxMove float64) (median, worst float64) {
	median = regret(losses.Named("pid-3"), func(in losses.Instance, budget int, rng *rand.Rand) ([]float64, error) {
		observe := in.Observe
		in.Observe = func(x []float64) float64 {
			loss := observe(x)
			worst = max(worst, loss)
			return loss
		}
		return monro{maxMove: maxMove}.solve(in, budget, rng)
	}, fullBudget)
	return median, worst / pid.MeanLoss(pid.Start)
}

func peers(budget int) {
	rivals := []struct {
		name                    string
		solve                   solver
		hasBar                  bool
		wideRuns, tried, beaten int
	}{
		{name: "Spall", solve: spall{}.solve, wideRuns: *runs, hasBar: true},
		{name: "Spall, averaged", solve: spall{averaged: true}.solve, wideRuns: *runs},
		{name: "CMA-ES", solve: cma{crowd: 1}.solve, wideRuns: min(*runs, 3), hasBar: true},
		{name: "CMA-ES x8", solve: cma{crowd: 8}.solve},
	}
	fmt.Fprintf(out, "median regret, %d trials\tdefault", budget)
	for _, r := range rivals {
		fmt.Fprint(out, "\t", r.name)
	}
	for _, p := range losses.All {
		ours := regret(p, monro{}.solve, budget)
		fmt.Fprintf(out, "\n%s\t%.2g", p.Name, ours)
		for i := range rivals {
			n := *runs
			if len(p.Draw(rand.New(rand.NewPCG(0, 0))).Start) >= wide {
				n = rivals[i].wideRuns
			}
			if n == 0 {
				fmt.Fprint(out, "\t-")
				continue
			}
			rivals[i].tried++
			theirs := regretOver(n, p, rivals[i].solve, budget)
			if fmt.Fprintf(out, "\t%.2g", theirs); ours < theirs {
				rivals[i].beaten++
			} else {
				fmt.Fprint(out, " *")
			}
		}
	}
	fmt.Fprint(out, "\ndefault wins (* marks its losses)\t")
	for _, r := range rivals {
		if fmt.Fprintf(out, "\t%d of %d", r.beaten, r.tried); r.hasBar && budget == fullBudget {
			fmt.Fprintf(out, ", >= %d %s", leastWins, verdict(r.beaten >= leastWins))
		}
	}
	fmt.Fprintln(out)
}
