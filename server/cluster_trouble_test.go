package server_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server"
)

// shortLease quickens all that a node does by itself.
const shortLease = 2 * time.Second

func nodeConfig(url string) (server.Config, *observer.ObservedLogs) {
	core, logs := observer.New(zap.WarnLevel)
	return server.Config{Shards: 4, Logger: zap.New(core), Cluster: server.Cluster{Postgres: url, Lease: shortLease}}, logs
}

// awaitAnswer repeats a request until its status and body have these parts.
func (d *daemon) awaitAnswer(route, body string, status int, part string) {
	d.t.Helper()
	waitUntil(d.t, fmt.Sprintf("%s gives %d and %q", route, status, part), func() bool {
		code, text := d.http(route, body)
		return code == status && strings.Contains(strings.ReplaceAll(text, `": `, `":`), part)
	})
}

func awaitLog(t *testing.T, logs *observer.ObservedLogs, part string) {
	t.Helper()
	waitUntil(t, "the log says "+part, func() bool { return logs.FilterMessageSnippet(part).Len() > 0 })
}

func (d *daemon) awaitShards(want int) {
	d.t.Helper()
	waitUntil(d.t, fmt.Sprint("a node has ", want, " shards"), func() bool {
		_, text := d.http("GET /v1/cluster", "")
		return strings.Count(text, fmt.Sprintf("%q", d.json("GET /v1/cluster", "").at("node"))) == want+2 // also as the answerer, and in the list
	})
}

func (d *daemon) readiness() grpc_health_v1.HealthCheckResponse_ServingStatus {
	response, err := grpc_health_v1.NewHealthClient(d.conn).Check(d.t.Context(), &grpc_health_v1.HealthCheckRequest{Service: "ready"})
	must(d.t, err)
	return response.GetStatus()
}

func batchNumber(sequence int) string {
	return fmt.Sprintf(`{"names": ["a", "b", "c", "d", "e"], "values": [1, 2, 3, 4, 5], "writer": "w", "sequence": %d}`, sequence)
}

func (d *daemon) awaitTemplate() {
	d.t.Helper()
	d.awaitAnswer("POST /v1/templates", `{"pattern": "*", "spec": {"mean": {}}}`, http.StatusOK, "")
}

// A firewall stands before a node's peer port. It is shut at first.
type firewall struct {
	net.Listener
	mu     sync.Mutex
	target string
	open   []net.Conn
}

func newFirewall(t *testing.T) *firewall {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	f := &firewall{Listener: listener}
	go func() {
		for outside, err := f.Accept(); err == nil; outside, err = f.Accept() {
			go f.carry(outside)
		}
	}()
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func (f *firewall) carry(outside net.Conn) {
	defer outside.Close()
	f.mu.Lock()
	target := f.target
	f.open = append(f.open, outside)
	if f.mu.Unlock(); target == "" {
		return
	}
	if inside, err := net.Dial("tcp", target); err == nil {
		defer inside.Close()
		go func() { _, _ = io.Copy(outside, inside) }()
		_, _ = io.Copy(inside, outside)
	}
}

// leadTo breaks the open connections, and with no target refuses new ones.
func (f *firewall) leadTo(target string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, conn := range f.open {
		_ = conn.Close()
	}
	f.target, f.open = target, nil
}

// startNodeWithKnownPort returns a node, and where it listens for others.
func startNodeWithKnownPort(t *testing.T, config server.Config) (*daemon, string) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	config.Cluster.PeerAddress = free.Addr().String()
	must(t, free.Close())
	return start(t, config), config.Cluster.PeerAddress
}

func TestAClusterInTrouble(t *testing.T) {
	t.Parallel()
	database := pgtest.ForTest(t)
	for name, test := range map[string]func(*testing.T, string){
		"a node out of reach takes no shards": keepsShardsWithinReach,
		"health tells why writes fail":        tellsWhyWritesFail,
		"a damaged database can be salvaged":  salvagesADatabase,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, err := database.NewDatabase()
			must(t, err)
			test(t, url)
		})
	}
}

func keepsShardsWithinReach(t *testing.T, url string) {
	config, goodLogs := nodeConfig(url)
	good, goodPort := startNodeWithKnownPort(t, config)
	wall := newFirewall(t)
	config, walledLogs := nodeConfig(url)
	config.Cluster.Advertise = wall.Addr().String()
	walled, walledPort := startNodeWithKnownPort(t, config)
	expectAside := func(sequence int, cause string) {
		t.Helper()
		for _, d := range []*daemon{good, walled} {
			d.awaitAnswer("GET /v1/cluster", "", http.StatusOK, cause)
		}
		walled.awaitAnswer("GET /readyz", "", http.StatusServiceUnavailable, "check --advertise")
		walled.awaitAnswer("GET /healthz", "", http.StatusOK, "takes no shards")
		good.awaitShards(config.Shards)
		good.awaitAnswer("GET /readyz", "", http.StatusOK, "ok")
		good.awaitTemplate()
		walled.awaitAnswer("POST /v1/observe", batchNumber(sequence), http.StatusOK, `"accepted":5`)
	}
	expectAside(1, `"unreachable":"conn`)
	walled.influx("", "no where=1")
	for _, d := range []*daemon{good, walled} { // of which one cannot ask the other
		expect(t, "the unmatched names", d.unmatched(""), "no/where 1 no/**")
		d.answers("GET /v1/subscriptions", "", http.StatusOK)
	}
	awaitLog(t, goodLogs, "cannot reach a node")
	awaitLog(t, walledLogs, "cannot reach this one")
	waitUntil(t, "gRPC says so too", func() bool { return walled.readiness() == grpc_health_v1.HealthCheckResponse_NOT_SERVING })

	wall.leadTo(walledPort)
	walled.awaitShards(config.Shards / 2)
	walled.awaitAnswer("GET /readyz", "", http.StatusOK, "ok")

	wall.leadTo(goodPort) // as when every node advertises localhost
	expectAside(2, "the address leads to another node")
	good.awaitAnswer("GET /v1/estimates/e", "", http.StatusOK, `"count":"2"`)
}

func tellsWhyWritesFail(t *testing.T, url string) {
	config, logs := nodeConfig(url)
	d := start(t, config)
	d.awaitTemplate()
	admin, err := pgx.Connect(t.Context(), url)
	must(t, err)
	defer admin.Close(t.Context())
	run := func(sql string) {
		_, err := admin.Exec(t.Context(), sql)
		must(t, err)
	}

	// No write is sent, and the lease is renewed as ever.
	run("ALTER TABLE monro_record DROP CONSTRAINT monro_record_pkey")
	d.awaitAnswer("GET /healthz/writes", "", http.StatusServiceUnavailable, "the error 42P10")
	d.awaitAnswer("GET /metrics", "", http.StatusOK, "\nmonro_writable 0\n")
	d.awaitAnswer("GET /readyz", "", http.StatusOK, "ok")
	awaitLog(t, logs, "would not take a commit")
	run("ALTER TABLE monro_record ADD PRIMARY KEY (shard, section, key)")
	d.awaitAnswer("GET /healthz/writes", "", http.StatusOK, "ok")

	run("ALTER TABLE monro_quota SET UNLOGGED")
	for route, status := range map[string]int{"/healthz": http.StatusOK, "/healthz/writes": http.StatusServiceUnavailable, "/readyz": http.StatusServiceUnavailable} {
		d.awaitAnswer("GET "+route, "", status, "monro_quota is unlogged")
	}
	run("ALTER TABLE monro_quota SET LOGGED")
	d.awaitAnswer("GET /readyz", "", http.StatusOK, "ok")
	d.awaitAnswer("POST /v1/observe", batchNumber(1), http.StatusOK, "")
	d.awaitAnswer("GET /healthz/writes", "", http.StatusOK, "ok")

	// A commit fails, and its shard cannot be loaded again, though later commits succeed.
	run("UPDATE monro_record SET value = value || 'x' WHERE key = 'a'; UPDATE monro_shard SET epoch = epoch + 1")
	status, _ := d.http("POST /v1/observe", batchNumber(2))
	expect(t, "the status of a write that is fenced", status, http.StatusServiceUnavailable)
	awaitLog(t, logs, "cannot load the shard")
	d.awaitAnswer("GET /healthz/writes", "", http.StatusServiceUnavailable, "is not loaded")
}

func salvagesADatabase(t *testing.T, url string) {
	config, logs := nodeConfig(url)
	d := start(t, config)
	d.awaitTemplate()
	d.awaitAnswer("POST /v1/observe", batchNumber(1), http.StatusOK, "")
	must(t, d.Close())
	pgtest.SQL(t, url, "UPDATE monro_record SET value = value || 'x' WHERE key = 'c'")
	_, err := server.Start(t.Context(), config)
	expectText(t, fmt.Sprint(err), `the state of "c" is damaged`, "--salvage")

	contents := func() (all string) {
		for _, table := range []string{"cluster", "node", "shard", "record", "journal", "quota"} {
			all += pgtest.SQL(t, url, "SELECT string_agg(concat(xmin, xmax, t), '' ORDER BY ctid) FROM monro_"+table+" t")
		}
		return all
	}
	before := contents()
	config.Salvage = true
	d = start(t, config)
	awaitLog(t, logs, "skipping what cannot be read")
	_, listed := d.http("GET /v1/estimates", "")
	expect(t, "estimates that were saved", strings.Count(listed, `"count"`), 4)
	_, refusal := d.http("POST /v1/observe", batchNumber(2))
	expectText(t, refusal, "READ_ONLY")
	d.awaitAnswer("GET /readyz", "", http.StatusOK, "ok")
	expect(t, "readiness by gRPC", d.readiness(), grpc_health_v1.HealthCheckResponse_SERVING)
	must(t, d.Close())
	expect(t, "whether the database is as it was", contents() == before, true)

	pgtest.SQL(t, url, "DROP TABLE monro_journal")
	_, err = server.Start(t.Context(), config)
	expectText(t, fmt.Sprint(err), "cannot load the database", "monro_journal")
}

// The standby is stopped while a write's wait for it is cancelled, and is then promoted without that write.
func TestAPromotionLosesNothingThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	primary := pgtest.ForTest(t)
	standby := primary.Standby(t)
	primary.Set(t, "synchronous_standby_names", "*")
	config, logs := nodeConfig(primary.URL(standby))
	config.Cluster.Lease = time.Minute // so that it is not the lease that stops a resend
	d := start(t, config)
	d.awaitTemplate()
	d.awaitAnswer("POST /v1/observe", batchNumber(1), http.StatusOK, "")
	primary.Set(t, "synchronous_commit", "local")
	primary.Set(t, "client_min_messages", "error")
	must(t, standby.Stop())
	for range 4 {
		answer := make(chan int, 1)
		go func() {
			status, _ := d.http("POST /v1/observe", batchNumber(2))
			answer <- status
		}()
		waitUntil(t, "the write is answered", func() bool {
			primary.CancelWaits(t)
			return len(answer) > 0
		})
		expect(t, "the status of a write that the standby lacks", <-answer, http.StatusServiceUnavailable)
	}
	must(t, primary.Crash())
	must(t, standby.Start())
	standby.Promote(t)
	d.awaitAnswer("POST /v1/observe", batchNumber(2), http.StatusOK, "")
	must(t, d.Close())
	_, listed := start(t, config).http("GET /v1/estimates", "")
	expect(t, "estimates that have both batches", strings.Count(strings.ReplaceAll(listed, " ", ""), `"count":"2"`), 5)
	expect(t, "losses announced", logs.FilterMessageSnippet("lost commits").Len(), 0)
}

func TestANodeGoesBackWithItsDatabase(t *testing.T) {
	t.Parallel()
	primary := pgtest.ForTest(t)
	standby := primary.Standby(t)
	config, logs := nodeConfig(primary.URL(standby))
	d := start(t, config)
	d.awaitTemplate()
	d.awaitAnswer("POST /v1/observe", batchNumber(1), http.StatusOK, "")
	standby.CatchUp(t, primary)
	must(t, standby.Stop())
	d.awaitAnswer("POST /v1/observe", batchNumber(2), http.StatusOK, "")
	must(t, primary.Crash())
	must(t, standby.Start())
	standby.Promote(t)
	awaitLog(t, logs, "acknowledged writes may be missing")
	d.awaitAnswer("GET /v1/estimates/a", "", http.StatusOK, `"count":"1"`)
	d.awaitAnswer("POST /v1/observe", batchNumber(2), http.StatusOK, "")
	d.awaitAnswer("GET /v1/estimates/a", "", http.StatusOK, `"count":"2"`)
}
