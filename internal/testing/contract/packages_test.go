package contract

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/monro/monro/"

type listed struct {
	ImportPath, Name, Export, Dir string
	Imports                       []string
}

// listPackages returns the module's packages and all that they import.
func listPackages(t *testing.T) (all []listed) {
	output, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-export", "-json=ImportPath,Name,Export,Dir,Imports", module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		all = append(all, listed{})
		if err := decoder.Decode(&all[len(all)-1]); err != nil {
			t.Fatal(err)
		}
		// Go's test cache knows only of what this process reads, and would miss a change to the package.
		if _, err := os.ReadDir(all[len(all)-1].Dir); err != nil {
			t.Fatal(err)
		}
	}
	return all
}

func within(path string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(path+"/", root+"/") })
}

// layers says what each part may import of the module, besides itself, and what it may not import at all.
var layers = []struct {
	part         string
	may, mustNot []string
}{
	{"proto", nil, nil},
	{"estimator/internal/truth", []string{"estimator", "internal"}, nil},
	{"estimator", []string{"internal/codec", "internal/heap", "internal/trials"}, []string{"sync", "net", "os", "google.golang.org"}},
	{"clients", []string{"proto"}, nil},
	{"server/internal/store", []string{"internal/codec"}, nil},
	{"server/internal/kinds", []string{"estimator", "proto", "server/internal/fault"}, nil},
	{"server", []string{"estimator", "proto", "internal/codec"}, []string{
		// Only the registry knows the kinds.
		module + "estimator/mean", module + "estimator/quantile", module + "estimator/tracker", module + "estimator/filter",
		module + "estimator/regression", module + "estimator/root", module + "estimator/tuner", module + "estimator/sensor",
	}},
	{"cmd/monro/internal/tabular", []string{"clients", "proto", "cmd/monro/internal/interruptible"}, nil},
}

func TestImportsRunOneWay(t *testing.T) {
	checked := map[string]bool{}
	for _, p := range listPackages(t) {
		for _, layer := range layers {
			if !within(p.ImportPath, module+layer.part) {
				continue
			}
			checked[layer.part] = true
			for _, imported := range p.Imports {
				own, isOwn := strings.CutPrefix(imported, module)
				if isOwn && !within(own, layer.part) && !within(own, layer.may...) || within(imported, layer.mustNot...) {
					t.Errorf("%s imports %s", p.ImportPath, imported)
				}
			}
			break
		}
	}
	if len(checked) != len(layers) {
		t.Errorf("only these parts exist: %v", checked)
	}
}

// daemonRows are the packages of server/internal, from the top down, as docs/architecture.md draws them. Each may import only those of lower rows.
var daemonRows = [][]string{
	{"metrics", "web"},
	{"cluster", "influx", "mqtt", "alert"},
	{"gateway", "guard"},
	{"rpc", "access", "intake"},
	{"engine"},
	{"engine/template", "engine/transfer"},
	{"engine/instance", "engine/batch"},
	{"engine/ledger", "engine/dedup", "engine/coverage", "engine/backlog", "engine/uptime"},
	{"engine/record", "engine/commit", "engine/watch", "engine/usage"},
	{"engine/catalog", "engine/agenda", "engine/notes"},
	{"unmatched", "webhook"},
	{"store", "kinds", "history", "pattern"},
	{"naming", "floatbytes", "pause", "apijson"},
	{"fault"},
}

// placeOf returns the row of a package of the daemon, and the name there of the package or of the one that it is inside.
func placeOf(path string) (row int, name string) {
	for row, names := range daemonRows {
		for _, name := range names {
			if root := module + "server/internal/" + name; path == root || name != "engine" && within(path, root) {
				return row, name
			}
		}
	}
	return -1, ""
}

func TestTheDaemonsImportsRunDownwards(t *testing.T) {
	for _, p := range listPackages(t) {
		if !within(p.ImportPath, module+"server/internal") {
			continue
		}
		row, name := placeOf(p.ImportPath)
		if row < 0 {
			t.Errorf("%s has no row", p.ImportPath)
		}
		for _, imported := range p.Imports {
			otherRow, other := placeOf(imported)
			// Only record knows the stored bytes, and only rpc and what is above it know gRPC.
			forbidden := imported == module+"internal/codec" && name != "engine/record" || within(imported, "google.golang.org/grpc")
			if otherRow >= 0 && otherRow <= row && other != name || within(name, "engine") && forbidden {
				t.Errorf("%s imports %s", p.ImportPath, imported)
			}
		}
	}
}

// testSupport is what only tests, benchmarks and other test support may import.
var testSupport = []string{
	module + "internal/testing", module + "estimator/internal/truth",
	module + "server/internal/store/storetest", module + "server/internal/engine/record/recordtest",
}

func TestTheProductImportsNoTestSupport(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, imported := range p.Imports {
			if within(imported, testSupport...) && !within(p.ImportPath, testSupport...) {
				t.Errorf("%s imports %s, which is for tests", p.ImportPath, imported)
			}
		}
	}
}
