// Command apidoc writes the manual's reference from the comments of the API. It runs in its own directory.
package main

//go:generate go run .

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

const (
	root   = "../.."
	prefix = "monro.v1."
	title  = "# API reference\n\nGenerated from [`proto/monro/v1`](../proto/monro/v1) by `go generate ./...`. [API](api.md) explains how the calls fit together.\n" +
		"In JSON a field is spelt in lowerCamelCase.\n"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	buf := exec.Command("go", "-C", root, "tool", "-modfile=tools/buf.mod", "buf", "build", "proto", "--as-file-descriptor-set", "-o", "-")
	buf.Stderr = os.Stderr
	image, err := buf.Output()
	if err != nil {
		return err
	}
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(image, &set); err != nil {
		return err
	}
	files, err := protodesc.NewFiles(&set)
	if err != nil {
		return err
	}
	routes, err := os.ReadFile(root + "/proto/monro/v1/http.yaml")
	if err != nil {
		return err
	}
	var calls, types page
	for _, described := range set.GetFile() {
		if file, _ := files.FindFileByPath(described.GetName()); file.Package()+"." == prefix { // it was in the set
			for i := range file.Services().Len() {
				calls.service(file.Services().Get(i), string(routes))
			}
			types.declarations(file)
		}
	}
	return os.WriteFile(root+"/docs/reference.md", []byte(title+calls.String()+"\n## Messages\n"+types.String()), 0o644)
}

type page struct{ strings.Builder }

func (p *page) row(cells ...string) { fmt.Fprintf(p, "| %s |\n", strings.Join(cells, " | ")) }

func (p *page) table(headings ...string) {
	p.WriteString("\n")
	p.row(headings...)
	p.WriteString(strings.Repeat("|---", len(headings)) + "|\n")
}

func (p *page) service(service protoreflect.ServiceDescriptor, routes string) {
	fmt.Fprintf(p, "\n## %s\n\n%s\n", service.Name(), comment(service))
	p.table("Call", "Route", "Takes", "Gives", "")
	stream := map[bool]string{true: "stream of "}
	for i := range service.Methods().Len() {
		m, route := service.Methods().Get(i), ""
		if rule := regexp.MustCompile(`\.` + string(m.Name()) + `\s+(\w+): (\S+)`).FindStringSubmatch(routes); rule != nil {
			route = "`" + strings.ToUpper(rule[1]) + " " + rule[2] + "`"
		}
		p.row("`"+string(m.Name())+"`", route, stream[m.IsStreamingClient()]+link(m.Input()), stream[m.IsStreamingServer()]+link(m.Output()), comment(m))
	}
}

// A scope is a file or a message.
type scope interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}

func (p *page) declarations(parent scope) {
	for i := range parent.Messages().Len() {
		if message := parent.Messages().Get(i); !message.IsMapEntry() {
			p.message(message)
			p.declarations(message)
		}
	}
	for i := range parent.Enums().Len() {
		enum := parent.Enums().Get(i)
		p.heading(enum)
		p.table("Value", "")
		for j := range enum.Values().Len() {
			p.row("`"+string(enum.Values().Get(j).Name())+"`", comment(enum.Values().Get(j)))
		}
	}
}

func (p *page) heading(d protoreflect.Descriptor) {
	fmt.Fprintf(p, "\n### %s\n\n%s\n", strings.TrimPrefix(string(d.FullName()), prefix), comment(d))
}

func (p *page) message(message protoreflect.MessageDescriptor) {
	if p.heading(message); message.Fields().Len() > 0 {
		p.table("Field", "Type", "")
	}
	for i := range message.Fields().Len() {
		field := message.Fields().Get(i)
		p.row("`"+string(field.Name())+"`", typeOf(field), comment(field))
	}
	for i := range message.Oneofs().Len() {
		if oneof := message.Oneofs().Get(i); !oneof.IsSynthetic() {
			fmt.Fprintf(p, "\nAt most one `%s`. %s\n", oneof.Name(), comment(oneof))
		}
	}
}

func typeOf(field protoreflect.FieldDescriptor) string {
	name := field.Kind().String()
	switch {
	case field.IsMap():
		return "map of " + typeOf(field.MapKey()) + " to " + typeOf(field.MapValue())
	case field.Message() != nil:
		name = link(field.Message())
	case field.Enum() != nil:
		name = link(field.Enum())
	}
	switch {
	case field.IsList():
		return "list of " + name
	case field.HasOptionalKeyword():
		return "optional " + name
	case field.ContainingOneof() != nil:
		return name + ", a `" + string(field.ContainingOneof().Name()) + "`"
	}
	return name
}

func link(d protoreflect.Descriptor) string {
	name, own := strings.CutPrefix(string(d.FullName()), prefix)
	if !own {
		return string(d.Name())
	}
	return fmt.Sprintf("[%s](#%s)", name, strings.ToLower(strings.ReplaceAll(name, ".", "")))
}

func comment(d protoreflect.Descriptor) string {
	text := strings.Join(strings.Fields(d.ParentFile().SourceLocations().ByDescriptor(d).LeadingComments), " ")
	return strings.NewReplacer("|", `\|`, "*", `\*`).Replace(text)
}
