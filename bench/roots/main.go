// Command roots measures the default root finder against what theory allows, and fails if it misses a bar.
package main

import (
	"flag"
	"fmt"
	"hash/fnv"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/monro/monro/internal/testing/problems/roots"
)

var (
	only  = flag.String("only", "", "run only the parts whose names hold this, such as scalar, vector or tracking")
	share = flag.Float64("share", 1, "the share of the runs to make; the bars are set for all of them")
	seed  = flag.Uint64("seed", 1, "chooses the starts and the noise")

	misses int
)

// noBar marks a figure that is only shown.
var noBar = math.Inf(1)

func main() {
	flag.Parse()
	for _, part := range []struct {
		name string
		run  func()
	}{
		{"scalar root", scalar},
		{"vector root", vector},
		{"scalar tracking", func() { tracking(roots.DriftingScalars, 100) }},
		{"vector tracking", func() { tracking(roots.DriftingVectors, 30) }},
	} {
		if strings.Contains(part.name, *only) {
			fmt.Printf("\n%s\n", part.name)
			part.run()
		}
	}
	if misses > 0 {
		fmt.Printf("\nbars missed: %d\n", misses)
		os.Exit(1)
	}
}

func scalar() {
	const runs = 1000
	// A run that ends this many times the limit from the root has not converged.
	const astray = 10
	for _, family := range roots.Scalars {
		for _, bar := range []struct {
			n     int
			ratio float64
		}{{1000, 1.2}, {10_000, 1.15}} {
			a := accuracy(family, runs, bar.n, 1)
			fmt.Println(check("ratio", a.Ratio, 0, bar.ratio), check("coverage", a.Coverage, 0.93, 0.99), check("worst", a.Worst, 0, astray))
		}
	}
	for _, family := range roots.HardScalars {
		show(family, runs, 1000, 1)
		show(family, runs, 10_000, 1)
	}
	show(roots.Scalars[0], runs, 200, 1)
	show(roots.Scalars[0], runs, 10_000, 16)
}

func vector() {
	const runs, n = 400, 10_000
	for _, system := range roots.Systems {
		a := accuracy(system.Family(), runs, n, 1)
		fmt.Println(check("ratio", a.Ratio, 0, 1.2), check("coverage", a.Coverage, 0, noBar))
	}
	show(roots.StronglyCurved.Family(), runs, n, 1)
	show(roots.Saturating.Family(), runs, n, 1)
	show(roots.Saturating.Family().Within(-5, 5, 3), runs, n, 1)
	usual := roots.Systems[1].Family()
	show(usual, runs, 1000, 1)
	show(usual, runs, n, 16)
	show(usual.Within(-1, 2, 2), runs, n, 1)
}

func tracking(systems []roots.System, runs int) {
	follow := func(drift roots.Drift, bar float64) {
		for _, system := range systems {
			result, err := drift.Assess(system, scaled(runs), seedOf(drift.Name, system))
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%-21s %-50v step %.3f  %s %s\n", drift.Name, system, result.Step, check("ratio", result.Ratio, 0, bar), check("coverage", result.Coverage, 0, noBar))
		}
	}
	for _, drift := range roots.Drifts {
		follow(drift, 1.3)
	}
	follow(roots.SteepJumps, noBar)
}

// accuracy measures a family, and begins its line.
func accuracy(family roots.Family, runs, n, open int) roots.Accuracy {
	a, err := family.Assess(scaled(runs), n, open, rand.New(rand.NewPCG(seedOf(family.Name, n, open), 0)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-56s n %-5d open %-2d  ", family.Name, n, open)
	return a
}

func show(family roots.Family, runs, n, open int) {
	a := accuracy(family, runs, n, open)
	fmt.Printf("ratio %.3g  coverage %.3f  median run %.3g  worst %.3g  with a notice %.3f\n", a.Ratio, a.Coverage, a.Median, a.Worst, a.Noticed)
}

// check prints a figure with its bar, and counts a miss.
func check(name string, got, lo, hi float64) string {
	text := fmt.Sprintf("%s %.3f ", name, got)
	if hi == noBar {
		return text
	}
	if text += fmt.Sprintf("(%v to %v) ", lo, hi); !(got >= lo && got <= hi) {
		misses++
		text += "MISSED "
	}
	return text
}

func scaled(runs int) int { return max(1, int(*share*float64(runs))) }

// seedOf gives each line a stream of its own.
func seedOf(parts ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprint(hash, *seed, parts)
	return hash.Sum64()
}
