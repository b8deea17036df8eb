package contract

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheExportedGoAPI(t *testing.T) {
	packages, exports, files := listPackages(t), map[string]string{}, token.NewFileSet()
	for _, p := range packages {
		exports[p.ImportPath] = p.Export
	}
	compiled := importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var lines []string
	for _, p := range packages {
		path, own := strings.CutPrefix(p.ImportPath, module)
		if !own || p.Name == "main" || strings.Contains("/"+path+"/", "/internal/") {
			continue
		}
		imported, err := compiled.Import(p.ImportPath)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range imported.Scope().Names() {
			// What is generated from the API follows it, and buf holds that.
			if object := imported.Scope().Lookup(name); object.Exported() && !strings.HasSuffix(files.Position(object.Pos()).Filename, ".pb.go") {
				for _, line := range describe(object) {
					lines = append(lines, path+": "+line)
				}
			}
		}
	}
	Check(t, "testdata/go.txt", lines)
}

// spell leaves out the names of parameters, which are no promise.
func spell(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return strings.ReplaceAll(types.TypeString(t, nil), module, "")
	}
	var lists [2][]string
	for i, tuple := range []*types.Tuple{signature.Params(), signature.Results()} {
		for v := range tuple.Variables() {
			lists[i] = append(lists[i], spell(v.Type()))
		}
	}
	if last := len(lists[0]) - 1; signature.Variadic() {
		lists[0][last] = "..." + strings.TrimPrefix(lists[0][last], "[]")
	}
	return fmt.Sprintf("func(%s) (%s)", strings.Join(lists[0], ", "), strings.Join(lists[1], ", "))
}

func describe(object types.Object) (lines []string) {
	name, t := object.Name(), object.Type()
	if _, isType := object.(*types.TypeName); !isType {
		return []string{name + " " + spell(t)}
	}
	switch under := t.Underlying().(type) {
	case *types.Struct:
		lines = append(lines, "type "+name+" struct")
		for field := range under.Fields() {
			if field.Exported() {
				lines = append(lines, name+"."+field.Name()+" "+spell(field.Type()))
			}
		}
	case *types.Interface: // one line, since a method more breaks those who implement it
		for method := range under.Methods() {
			if method.Exported() {
				lines = append(lines, method.Name()+" "+spell(method.Type()))
			}
		}
		return []string{"type " + name + " interface{" + strings.Join(lines, "; ") + "}"}
	default:
		lines = append(lines, "type "+name+" "+spell(under))
	}
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name+"."+method.Obj().Name()+" "+spell(method.Type()))
		}
	}
	return lines
}

func TestTheRoutes(t *testing.T) {
	rules, err := os.ReadFile("../../../proto/monro/v1/http.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, rule := range regexp.MustCompile(`selector: \S+\.(\w+)\s+(\w+): (\S+)`).FindAllStringSubmatch(string(rules), -1) {
		lines = append(lines, strings.ToUpper(rule[2])+" "+rule[3]+" "+rule[1])
	}
	Check(t, "testdata/routes.txt", lines)
}
