package main

import (
	"fmt"
	"slices"
	"testing"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/specflags"
	"github.com/monro/monro/server"
)

// The flags follow the comments of spec.proto, and the daemon its own register of kinds.
func TestAKindIsOfferedTheReadingsThatTheDaemonTakes(t *testing.T) {
	t.Parallel()
	daemon, err := server.Start(t.Context(), server.Config{Ephemeral: true})
	if err != nil {
		t.Fatal(err)
	}
	defer daemon.Close()
	client, err := monro.Connect(daemon.GRPCAddress())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	const parameters = `"parameters": [{"name": "x", "min": 0, "max": 1}]`
	required := map[string]string{"filter": `"taps": 2`, "regression": `"features": ["x"]`, "root": parameters, "tuner": parameters}
	for _, kind := range specflags.Kinds() {
		for flag, value := range map[string]string{"min": "0", "max": "0", "missing": "[85]", "held": "true", "wrap": "360"} {
			spec, err := parseSpec(fmt.Sprintf(`{%q: {%s}, "readings": {%q: %s}}`, kind.Name, required[kind.Name], flag, value), nil, &specflags.Flags{})
			if err != nil {
				t.Fatal(err)
			}
			offered := slices.ContainsFunc(kind.Help(), func(h specflags.Help) bool { return h.Flag == flag })
			if _, err := client.Validate(t.Context(), "a", spec); offered != (err == nil) {
				t.Errorf("%s --%s: offered is %v, but the daemon says %v", kind.Name, flag, offered, err)
			}
		}
	}
}
