package specflags

import (
	_ "embed"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
)

// Generated Go code drops the comments of spec.proto, so they are embedded here.
//
//go:generate go -C ../../../.. tool -modfile=tools/buf.mod buf build --path proto/monro/v1/spec.proto --exclude-imports --as-file-descriptor-set -o cmd/monro/internal/specflags/spec.binpb
//go:embed spec.binpb
var commentedSpec []byte

var commentedFiles = sync.OnceValue(func() *protoregistry.Files {
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(commentedSpec, &set); err != nil {
		panic(err)
	}
	files, err := protodesc.FileOptions{AllowUnresolvable: true}.NewFiles(&set)
	if err != nil {
		panic(err)
	}
	return files
})

// comment returns, on one line, what spec.proto says above a declaration.
func comment(of protoreflect.Descriptor) string {
	commented, err := commentedFiles().FindDescriptorByName(of.FullName())
	if err != nil {
		return ""
	}
	location := commented.ParentFile().SourceLocations().ByDescriptor(commented)
	return strings.Join(strings.Fields(location.LeadingComments), " ")
}
