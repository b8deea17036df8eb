package access

import (
	"strings"

	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1alpha"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A Method is what an RPC asks of its caller.
type Method struct {
	Role Role
	// Confine refuses a request that reaches outside the caller's prefix, or narrows it to that.
	Confine func(Grant, proto.Message) error
}

var methods = map[string]Method{
	grpc_health_v1.Health_Check_FullMethodName: {Public, nameless},
	grpc_health_v1.Health_List_FullMethodName:  {Public, nameless},
	grpc_health_v1.Health_Watch_FullMethodName: {Public, nameless},

	grpc_reflection_v1.ServerReflection_ServerReflectionInfo_FullMethodName:      {Read, nameless},
	grpc_reflection_v1alpha.ServerReflection_ServerReflectionInfo_FullMethodName: {Read, nameless},

	monrov1.EstimatorService_GetEstimator_FullMethodName:      {Read, byName},
	monrov1.EstimatorService_ListEstimators_FullMethodName:    {Read, bySelection},
	monrov1.EstimatorService_GetEstimate_FullMethodName:       {Read, byName},
	monrov1.EstimatorService_BatchGetEstimates_FullMethodName: {Read, byNames},
	monrov1.EstimatorService_ListEstimates_FullMethodName:     {Read, bySelection},
	monrov1.EstimatorService_GetCluster_FullMethodName:        {Read, nameless},
	monrov1.EstimatorService_ListGroups_FullMethodName:        {Read, bySelection},
	monrov1.EstimatorService_GetHistory_FullMethodName:        {Read, byName},
	monrov1.EstimatorService_ListTrials_FullMethodName:        {Read, byName},
	monrov1.EstimatorService_WatchEstimates_FullMethodName:    {Read, bySelection},
	monrov1.EstimatorService_ListTemplates_FullMethodName:     {Read, bySelectionAndCount},
	monrov1.EstimatorService_Predict_FullMethodName:           {Read, byName},
	monrov1.EstimatorService_ExportEstimators_FullMethodName:  {Read, bySelection},

	monrov1.SourceService_ListSubscriptions_FullMethodName: {Read, ofEverything},
	monrov1.SourceService_ListUnmatched_FullMethodName:     {Read, bySelection},

	monrov1.EstimatorService_CreateEstimator_FullMethodName: {Write, byName},
	monrov1.EstimatorService_Observe_FullMethodName:         {Write, byNames},
	monrov1.EstimatorService_StreamObserve_FullMethodName:   {Write, byNames},
	monrov1.EstimatorService_ReleaseWriter_FullMethodName:   {Write, nameless},
	monrov1.EstimatorService_Filter_FullMethodName:          {Write, byName},
	monrov1.EstimatorService_StreamFilter_FullMethodName:    {Write, byName},
	monrov1.EstimatorService_FreezeEstimator_FullMethodName: {Write, byName},
	monrov1.EstimatorService_ResumeEstimator_FullMethodName: {Write, byName},
	monrov1.EstimatorService_Ask_FullMethodName:             {Write, byName},
	monrov1.EstimatorService_Tell_FullMethodName:            {Write, byName},
	monrov1.EstimatorService_Renew_FullMethodName:           {Write, byName},

	monrov1.EstimatorService_CreateTemplate_FullMethodName:   {Admin, byPattern},
	monrov1.EstimatorService_DeleteTemplate_FullMethodName:   {Admin, byPattern},
	monrov1.EstimatorService_ResetEstimator_FullMethodName:   {Admin, byName},
	monrov1.EstimatorService_DeleteEstimator_FullMethodName:  {Admin, byName},
	monrov1.EstimatorService_ImportEstimators_FullMethodName: {Admin, bySnapshots},
}

// Classify looks up an RPC by its full name. One that is not in the table is denied, with tokens or without.
func Classify(fullName string) (Method, error) {
	method, ok := methods[fullName]
	if !ok {
		return Method{}, fault.PermissionDenied.Errorf("no role may call %s", fullName)
	}
	return method, nil
}

// Apply holds a request to its caller's prefix, and makes its writer that caller's.
func (m Method) Apply(g Grant, request proto.Message) error {
	switch r := request.(type) {
	case *monrov1.ObserveRequest:
		r.Writer = naming.WriterKey(g.Owner, r.Writer)
	case *monrov1.FilterRequest:
		r.Writer = naming.WriterKey(g.Owner, r.Writer)
	case *monrov1.ReleaseWriterRequest:
		r.Writer = naming.WriterKey(g.Owner, r.Writer)
	}
	if g.Prefix == "" {
		return nil
	}
	return m.Confine(g, request)
}

func nameless(Grant, proto.Message) error { return nil }

// ofEverything is for a call whose answer tells of anybody's names, and cannot be narrowed.
func ofEverything(g Grant, _ proto.Message) error {
	return fault.PermissionDenied.Errorf("this needs a token without a prefix, and this one is for names that begin with %q", g.Prefix)
}

func byName(g Grant, request proto.Message) error {
	return g.Covers(request.(interface{ GetName() string }).GetName())
}

// byPattern holds because whatever a pattern matches begins as the pattern does, up to its first wildcard.
func byPattern(g Grant, request proto.Message) error {
	literal, _, _ := strings.Cut(request.(interface{ GetPattern() string }).GetPattern(), "*")
	return g.Covers(literal)
}

func byNames(g Grant, request proto.Message) error {
	return g.Covers(request.(interface{ GetNames() []string }).GetNames()...)
}

func bySnapshots(g Grant, request proto.Message) error {
	for _, snapshot := range request.(*monrov1.ImportEstimatorsRequest).GetSnapshots() {
		if err := g.Covers(snapshot.GetName()); err != nil {
			return err
		}
	}
	return nil
}

// bySelectionAndCount also confines what is counted, since the template for a name may be one that others share.
func bySelectionAndCount(g Grant, request proto.Message) (err error) {
	list := request.(*monrov1.ListTemplatesRequest)
	if err := bySelection(g, list); err != nil {
		return err
	}
	list.CountPrefix, err = g.Narrow(list.GetCountPrefix())
	return err
}

// bySelection is for a request with a prefix, or with a oneof of a prefix and a name.
func bySelection(g Grant, request proto.Message) error {
	message := request.ProtoReflect()
	fields := message.Descriptor().Fields()
	if name := fields.ByName("name"); name != nil && message.Has(name) {
		return byName(g, request)
	}
	field := fields.ByName("prefix")
	prefix, err := g.Narrow(message.Get(field).String())
	message.Set(field, protoreflect.ValueOfString(prefix))
	return err
}
