package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
)

// figures returns the first group of each match, as a number.
func figures(t *testing.T, text, pattern string, count int) (all []float64) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		if figure, err := strconv.ParseFloat(match[1], 64); err == nil {
			all = append(all, figure)
		}
	}
	if len(all) != count {
		t.Fatalf("want %d of %s in:\n%s", count, pattern, text)
	}
	return all
}

func TestTheGuideToQuantiles(t *testing.T) {
	t.Parallel()
	const page = "guides/quantiles.md"
	d, program := daemontest.Start(t), filepath.Join(t.TempDir(), "main.go")
	runShell(t, d, strings.Join(daemontest.Examples(t, page, "sh"), ""), "awk")
	if err := os.WriteFile(program, []byte(daemontest.Examples(t, page, "go")[0]), 0o600); err != nil {
		t.Fatal(err)
	}
	service := exec.CommandContext(t.Context(), "go", "run", program)
	service.Env = d.Command().Env
	output, _ := service.CombinedOutput()
	// The median's standard error is 6 / (2 sqrt 20,000), or 0.021.
	if got := figures(t, string(output), `: ([\d.]+), from`, 2); math.Abs(got[0]-21) > 0.11 || math.Abs(got[1]-23.94) > 0.03 {
		t.Errorf("the quantiles are %v; want 21 and 23.94", got)
	}
}

func TestTheGuideToCancellingNoise(t *testing.T) {
	t.Parallel()
	script := strings.Join(daemontest.Examples(t, "guides/noise.md", "sh"), "") + "test -s clean.wav && test -s learning.png"
	output := runShell(t, daemontest.Start(t), strings.Replace(script, "\nnoise = ", "\nrandom.seed(1)\nnoise = ", 1), "python3")
	// With all the noise gone, the tone alone is 18.9 dB below the target.
	for _, got := range figures(t, output, `([\d.]+) dB`, 3) {
		if got < 17 || got > 19.5 {
			t.Errorf("the target fell by %v dB:\n%s", got, output)
		}
	}
}

func TestEveryLinkOfTheManualLeadsSomewhere(t *testing.T) {
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md"} {
		found, _ := filepath.Glob("../../" + pattern) // the pattern is well formed
		pages = append(pages, found...)
	}
	links, headings, marks := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\pL\d _-]`)
	checked := 0
	for _, page := range pages {
		text, _ := os.ReadFile(page)
		for _, link := range links.FindAllStringSubmatch(string(text), -1) {
			target := page
			if checked++; link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(target)
			found := err == nil && link[2] == ""
			content, _ := os.ReadFile(target) // a folder has no headings
			for _, heading := range headings.FindAllStringSubmatch(string(content), -1) {
				found = found || strings.ReplaceAll(marks.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == link[2]
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", page, link[0])
			}
		}
	}
	if checked == 0 {
		t.Error("there are no links")
	}
}
