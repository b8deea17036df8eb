package server_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

var roles = []string{"none", "read", "write", "admin"}

func tokenOf(role, prefix string) string { return role + "-0123456789abcdef-" + prefix }

// startWithTokens has a token for each role, with the prefix lab/ and without, and a mean in lab/ and in plant/.
func startWithTokens(t *testing.T) (d *daemon, tokenFile string) {
	var lines string
	for _, role := range roles[1:] {
		lines += fmt.Sprintf("%s %s\n%[1]s %[3]s lab/\n", role, tokenOf(role, ""), tokenOf(role, "lab/"))
	}
	tokenFile = daemontest.File(t, lines)
	d = start(t, server.Config{Ephemeral: true, Access: server.Access{TokenFile: tokenFile}})
	for _, name := range []string{"lab/a", "plant/a"} {
		d.as(tokenOf("admin", "")).json("POST /v1/estimators", `{"name": "`+name+`", "spec": {"mean": {}}}`)
	}
	return d, tokenFile
}

func (d *daemon) as(token string) *daemon { return d.with("Authorization", "Bearer "+token) }

func withToken(ctx context.Context, token string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
}

// rights is what the manual says of each RPC and route. NAME is an estimator that does not exist.
var rights = []struct{ method, role, route, request string }{
	{"grpc.health.v1.Health.Check", "none", "GET /healthz", `{}`},
	{"grpc.health.v1.Health.List", "none", "GET /healthz/writes", `{}`},
	{"grpc.health.v1.Health.Check", "none", "GET /readyz", `{"service": "ready"}`},
	{"grpc.health.v1.Health.Watch", "none", "GET /", `{}`},
	{"grpc.reflection.v1.ServerReflection.ServerReflectionInfo", "read", "", `{"listServices": ""}`},
	{"grpc.reflection.v1alpha.ServerReflection.ServerReflectionInfo", "read", "", `{"listServices": ""}`},
	{"GetEstimator", "read", "GET /v1/estimators/NAME", `{"name": "NAME"}`},
	{"ListEstimators", "read", "GET /v1/estimators?prefix=NAME", `{"prefix": "NAME"}`},
	{"GetEstimate", "read", "GET /v1/estimates/NAME", `{"name": "NAME"}`},
	{"BatchGetEstimates", "read", "GET /v1/batch-get?names=lab/a&names=NAME", `{"names": ["lab/a", "NAME"]}`},
	{"ListEstimates", "read", "GET /v1/estimates?prefix=NAME", `{"prefix": "NAME"}`},
	{"ListGroups", "read", "GET /v1/groups?prefix=NAME", `{"prefix": "NAME"}`},
	{"ListEstimates", "read", "GET /metrics/estimates?prefix=NAME", `{"prefix": "NAME"}`},
	{"ListEstimates", "read", "GET /metrics", `{}`},
	{"GetCluster", "read", "GET /v1/cluster", `{}`},
	{"monro.v1.SourceService.ListSubscriptions", "read", "GET /v1/subscriptions", `{}`},
	{"monro.v1.SourceService.ListUnmatched", "read", "GET /v1/unmatched?prefix=NAME", `{"prefix": "NAME"}`},
	{"GetHistory", "read", "GET /v1/history/NAME", `{"name": "NAME"}`},
	{"ListTrials", "read", "GET /v1/trials/NAME", `{"name": "NAME"}`},
	{"WatchEstimates", "read", "GET /v1/watch?name=NAME", `{"name": "NAME"}`},
	{"WatchEstimates", "read", "GET /v1/watch?prefix=NAME", `{"prefix": "NAME"}`},
	{"ExportEstimators", "read", "GET /v1/export?name=NAME", `{"name": "NAME"}`},
	{"ExportEstimators", "read", "GET /v1/export?prefix=NAME", `{"prefix": "NAME"}`},
	{"Predict", "read", "POST /v1/predict", `{"name": "NAME"}`},
	{"CreateEstimator", "write", "POST /v1/estimators", `{"name": "NAME"}`},
	{"Observe", "write", "POST /v1/observe", `{"names": ["lab/a", "NAME"], "values": [1, 2]}`},
	{"StreamObserve", "write", "POST /v1/stream-observe", `{"names": ["lab/a", "NAME"], "values": [1, 2]}`},
	{"ReleaseWriter", "write", "POST /v1/release-writer", `{"writer": "w"}`},
	{"Filter", "write", "POST /v1/filter", `{"name": "NAME"}`},
	{"StreamFilter", "write", "POST /v1/stream-filter", `{"name": "NAME"}`},
	{"FreezeEstimator", "write", "POST /v1/freeze", `{"name": "NAME"}`},
	{"ResumeEstimator", "write", "POST /v1/resume", `{"name": "NAME"}`},
	{"Ask", "write", "POST /v1/ask", `{"name": "NAME"}`},
	{"Tell", "write", "POST /v1/tell", `{"name": "NAME"}`},
	{"Renew", "write", "POST /v1/renew", `{"name": "NAME"}`},
	{"ListTemplates", "read", "GET /v1/templates?prefix=NAME", `{"prefix": "NAME"}`},
	{"ListTemplates", "read", "GET /v1/templates?name=NAME", `{"name": "NAME"}`},
	{"CreateTemplate", "admin", "POST /v1/templates", `{"pattern": "NAME/**"}`},
	{"DeleteTemplate", "admin", "DELETE /v1/templates/NAME/**", `{"pattern": "NAME/**"}`},
	{"ResetEstimator", "admin", "POST /v1/reset", `{"name": "NAME"}`},
	{"DeleteEstimator", "admin", "DELETE /v1/estimators/NAME", `{"name": "NAME"}`},
	{"ImportEstimators", "admin", "POST /v1/import", `{"snapshots": [{"name": "lab/b"}, {"name": "NAME"}]}`},
}

func TestEveryRPCAndRouteForEveryRole(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	type caller struct{ token, role, prefix string }
	callers := []caller{{"", "none", ""}, {tokenOf("stranger", ""), "none", ""}}
	for _, role := range roles[1:] {
		callers = append(callers, caller{tokenOf(role, ""), role, ""}, caller{tokenOf(role, "lab/"), role, "lab/"})
	}
	for _, right := range rights {
		for _, c := range callers {
			for _, name := range []string{"lab/x", "plant/x"} {
				want := "allowed"
				switch {
				case c.role == "none" && right.role != "none":
					want = "unauthenticated"
				case slices.Index(roles, c.role) < slices.Index(roles, right.role),
					strings.Contains(right.request, "NAME") && !strings.HasPrefix(name, c.prefix),
					strings.HasSuffix(right.method, "ListSubscriptions") && c.prefix != "":
					want = "denied"
				}
				request, what := strings.ReplaceAll(right.request, "NAME", name), fmt.Sprintf(" of %s with the token %q", name, c.token)
				expect(t, right.method+what, d.verdictByGRPC(right.method, c.token, request), want)
				if right.route != "" {
					expect(t, right.route+what, d.verdictByHTTP(strings.ReplaceAll(right.route, "NAME", name), c.token, request), want)
				}
			}
		}
	}
}

func TestProfilesAreForAdminsOfEverything(t *testing.T) {
	t.Parallel()
	_, tokens := startWithTokens(t)
	d := start(t, server.Config{Ephemeral: true, Access: server.Access{TokenFile: tokens}, Profiler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})})
	for token, want := range map[string]string{"": "unauthenticated", tokenOf("write", ""): "denied", tokenOf("admin", "lab/"): "denied", tokenOf("admin", ""): "allowed"} {
		expect(t, "the command line with the token "+token, d.verdictByHTTP("GET /debug/pprof/cmdline", token, ""), want)
	}
}

func TestTheTableOfRightsLeavesNothingOut(t *testing.T) {
	table := fmt.Sprint(rights)
	methods := monrov1.File_monro_v1_service_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		expectText(t, table, "{"+string(methods.Get(i).Name())+" ")
	}
	methods = monrov1.File_monro_v1_source_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		expectText(t, table, "{"+string(methods.Get(i).FullName())+" ")
	}
	rules, err := os.ReadFile("../proto/monro/v1/http.yaml")
	must(t, err)
	routes := regexp.MustCompile(`(?m)^ +(get|post|put|patch|delete): ([^{\s]+)`).FindAllStringSubmatch(string(rules), -1)
	expect(t, "whether there are routes", len(routes) > 0, true)
	for _, route := range routes {
		expectText(t, table, strings.ToUpper(route[1])+" "+route[2])
	}
}

// verdictByGRPC sends one request to a method of any shape, and reads one reply.
func (d *daemon) verdictByGRPC(name, token, requestJSON string) string {
	if !strings.Contains(name, ".") {
		name = monrov1.EstimatorService_ServiceDesc.ServiceName + "." + name
	}
	found, err := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(name))
	must(d.t, err)
	method := found.(protoreflect.MethodDescriptor)
	request := dynamicpb.NewMessage(method.Input())
	must(d.t, protojson.Unmarshal([]byte(requestJSON), request))
	ctx, cancel := context.WithCancel(d.t.Context())
	defer cancel()
	if token != "" {
		ctx = withToken(ctx, token)
	}
	stream, err := d.conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, fmt.Sprintf("/%s/%s", method.Parent().FullName(), method.Name()))
	must(d.t, err)
	must(d.t, stream.SendMsg(request))
	switch err := stream.RecvMsg(dynamicpb.NewMessage(method.Output())); {
	case status.Code(err) == codes.Unauthenticated:
		return "unauthenticated"
	case status.Code(err) == codes.PermissionDenied:
		return "denied"
	case errors.Is(err, io.EOF), slices.Contains([]codes.Code{codes.OK, codes.NotFound, codes.InvalidArgument}, status.Code(err)):
		return "allowed"
	default:
		return err.Error()
	}
}

func (d *daemon) verdictByHTTP(route, token, body string) string {
	if token != "" {
		d = d.as(token)
	}
	if !strings.HasPrefix(route, "POST") {
		body = ""
	}
	response := d.open(route, body)
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusUnauthorized:
		expectText(d.t, response.Header.Get("WWW-Authenticate"), "Bearer realm")
		return "unauthenticated"
	case http.StatusForbidden:
		return "denied"
	case http.StatusOK, http.StatusNotFound, http.StatusBadRequest:
		return "allowed"
	}
	return response.Status
}
