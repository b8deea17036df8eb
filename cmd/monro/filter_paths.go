package main

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/signalfile"
)

func (f *filtering) checkPaths() error {
	switch {
	case f.targetPath == "":
		return usagef("--target is missing; want the file to clean")
	case cmp.Or(f.referencePath, f.targetPath) == f.targetPath && (len(f.referenceColumns) == 0 || len(f.targetColumns) == 0):
		return usagef("give --reference another file than --target or, if one file holds both, give --reference-column and --target-column")
	case f.plotPath != "" && !strings.EqualFold(filepath.Ext(f.plotPath), ".png"):
		return usagef("--plot is %q; want a name that ends in .png", f.plotPath)
	case signalfile.IsOtherSound(f.outPath):
		return usagef("--out is %q; want a .wav or a .csv file", f.outPath)
	case isOneOf(f.outPath, f.targetPath, f.referencePath):
		return usagef("--out is %q, which would replace an input; choose another name", f.outPath)
	}
	return nil
}

// isOneOf reports whether a regular file is among some others, by whatever name.
func isOneOf(path string, others ...string) bool {
	file, err := os.Stat(path)
	return err == nil && file.Mode().IsRegular() && slices.ContainsFunc(others, func(path string) bool {
		other, _ := os.Stat(path) // one that is missing is reported when it is read
		return os.SameFile(file, other)
	})
}
