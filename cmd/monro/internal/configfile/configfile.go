// Package configfile reads the YAML in which people declare templates, estimators and subscriptions.
package configfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"go.yaml.in/yaml/v4"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// Contents are what a file declares.
type Contents struct {
	// The entries of Declarations have the fields of the API's create requests.
	Declarations  []server.Declaration
	Subscriptions []server.Subscription
}

// Read returns a file's contents.
func Read(path string) (*Contents, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	f := &file{path: path, declared: map[[2]string]int{}}
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return &f.Contents, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s is not valid YAML: %w", path, err)
		}
		if err := f.eachPair(document.Content[0], f.section); err != nil {
			return nil, err
		}
	}
}

type file struct {
	Contents
	path string
	// declared has the line of each section's names.
	declared map[[2]string]int
}

func (f *file) place(node *yaml.Node) string { return fmt.Sprintf("%s:%d", f.path, node.Line) }

func (f *file) errorf(node *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s: %w", f.place(node), fmt.Errorf(format, args...))
}

func (f *file) section(key, entries *yaml.Node) error {
	switch {
	case key.Value == "mqtt" && resolve(entries).Kind == yaml.MappingNode:
		return f.subscription(entries)
	case key.Value == "mqtt":
		return f.eachItem(key, entries, f.subscription)
	case key.Value != "templates" && key.Value != "estimators":
		return f.errorf(key, "%q is unknown; want templates, estimators or mqtt", key.Value)
	}
	return f.eachItem(key, entries, func(entry *yaml.Node) error {
		d := server.Declaration{Source: f.place(entry)}
		var request proto.Message
		if key.Value == "templates" {
			d.Template = &monrov1.CreateTemplateRequest{}
			request = d.Template
		} else {
			d.Estimator = &monrov1.CreateEstimatorRequest{}
			request = d.Estimator
		}
		if err := f.message(entry, request.ProtoReflect()); err != nil {
			return err
		}
		name := [2]string{key.Value, d.Template.GetPattern() + d.Estimator.GetName()}
		if line, taken := f.declared[name]; taken {
			return f.errorf(entry, "%q is declared on line %d too", name[1], line)
		}
		f.declared[name], f.Declarations = entry.Line, append(f.Declarations, d)
		return nil
	})
}
