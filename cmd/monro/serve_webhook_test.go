package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/pgtest"
)

const hookSecret = "s3cret"

// A hookReceiver counts the alerts that it accepts, by name, code and state.
type hookReceiver struct {
	t   *testing.T
	url string
	// While it is down, it counts the posts that it turns away.
	down       atomic.Bool
	turnedAway atomic.Int64

	mu     sync.Mutex
	counts map[string]int
	// inDoubt has the ids that were turned away, and whether each has been accepted since. A killed daemon may have left a post of them on its way.
	inDoubt map[string]bool
}

func startHookReceiver(t *testing.T) *hookReceiver {
	h := &hookReceiver{t: t, counts: map[string]int{}, inDoubt: map[string]bool{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var post struct {
			Alerts []struct{ ID, Name, Code, State string }
		}
		down := json.NewDecoder(r.Body).Decode(&post) != nil || h.down.Load()
		h.mu.Lock()
		defer h.mu.Unlock()
		for _, a := range post.Alerts {
			accepted, doubted := h.inDoubt[a.ID]
			if down || doubted {
				h.inDoubt[a.ID] = accepted || !down
			}
			if !down && !accepted {
				h.counts[a.Name+" "+a.Code+" "+a.State]++
			}
		}
		if down {
			h.turnedAway.Add(1)
			http.Error(w, r.URL.String(), http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(server.Close)
	h.url = server.URL + "/" + hookSecret + "?key=" + hookSecret
	return h
}

func (h *hookReceiver) await(what string, holds func() bool) {
	h.t.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > daemontest.Patience {
			h.t.Fatalf("gave up waiting until %s; the receiver has %v", what, h.received())
		}
	}
}

func (h *hookReceiver) received() map[string]int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return maps.Clone(h.counts)
}

// expect waits until there are so many different alerts and the daemons have none left, and wants each to have come once.
func (h *hookReceiver) expect(count int, daemons ...*daemontest.Daemon) {
	h.t.Helper()
	h.await(fmt.Sprint(count, " alerts have come"), func() bool { return len(h.received()) >= count })
	for _, d := range daemons {
		h.await("none is pending", func() bool { return strings.Contains(h.call(d, "/metrics", ""), "\nmonro_alerts_pending 0\n") })
	}
	got := h.received()
	for _, times := range got {
		if times != 1 || len(got) != count {
			h.t.Fatalf("got %v; want %d alerts, each once", got, count)
		}
	}
}

// call posts the body if there is one, until the daemon takes it.
func (h *hookReceiver) call(d *daemontest.Daemon, path, body string) (reply string) {
	h.t.Helper()
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	h.await(path+" succeeds", func() bool {
		request, _ := http.NewRequestWithContext(h.t.Context(), method, "http://"+d.HTTPAddress+path, strings.NewReader(body))
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		reply = string(text)
		return response.StatusCode < http.StatusMultipleChoices
	})
	return reply
}

// freeze makes so many sensors stuck, by line protocol. Each has its usual gap of an hour, so none turns silent.
func (h *hookReceiver) freeze(d *daemontest.Daemon, group string, sensors int) {
	h.t.Helper()
	random := rand.New(rand.NewPCG(17, 2))
	var lines strings.Builder
	for sensor := range sensors {
		for i := range 260 {
			value := 20.5
			if i < 200 {
				value = 20 + random.NormFloat64()
			}
			fmt.Fprintf(&lines, "%s s%d=%.3f %d\n", group, sensor, value, 1_700_000_000+3600*i)
		}
	}
	h.call(d, "/api/v2/write?precision=s", lines.String())
}

func TestAlertsOutlastAKillAndAReceiverThatIsDown(t *testing.T) {
	t.Parallel()
	h := startHookReceiver(t)
	d := daemontest.StartUnder(t, []string{"env", "MONRO_WEBHOOK=" + h.url})
	mustRun(t, d, "template", "create", "**", "sensor")
	h.freeze(d, "first", 1)
	h.expect(1, d)
	if metrics := h.call(d, "/metrics", ""); h.received()["first/s0 stuck raised"] != 1 || !strings.Contains(metrics, `monro_webhook_posts_total{outcome="delivered"}`) {
		t.Errorf("got %v, and the metrics\n%s", h.received(), metrics)
	}
	d.Stop()

	h.down.Store(true)
	d.Restart()
	h.freeze(d, "second", 1)
	h.await("a post has failed and been logged", func() bool { return h.turnedAway.Load() > 1 })
	d.Kill()
	h.down.Store(false)

	unused := startHookReceiver(t)
	salvager := daemontest.Start(t, "--data", d.DataDir, "--salvage", "--webhook", unused.url)
	salvager.Stop()
	unused.expect(0)

	d.Restart()
	h.expect(2, d)
	d.Stop()
	h.expect(2)
	if log := d.Log() + salvager.Log(); strings.Contains(log, hookSecret) || !strings.Contains(log, "503 Service Unavailable") {
		t.Error("the log has the secret, or lacks the failure")
	}
}

func TestAlertsMoveWithTheirShards(t *testing.T) {
	t.Parallel()
	const sensors = 12
	database, err := pgtest.ForTest(t).NewDatabase()
	if err != nil {
		t.Fatal(err)
	}
	h := startHookReceiver(t)
	startNode := func(lease string) *daemontest.Daemon {
		d := daemontest.StartNode(t, database, "--shards", "4", "--node-lease", lease, "--webhook", h.url)
		h.await("the node has shards", func() bool {
			var cluster struct {
				Node   string
				Shards []struct{ Owner string }
			}
			_ = json.Unmarshal([]byte(h.call(d, "/v1/cluster", "")), &cluster)
			return slices.ContainsFunc(cluster.Shards, func(s struct{ Owner string }) bool { return s.Owner == cluster.Node })
		})
		return d
	}
	first := startNode("20s")
	mustRun(t, first, "template", "create", "**", "sensor")
	h.freeze(first, "before", sensors)
	h.expect(sensors, first)

	second := startNode("3s") // it will be killed
	first.Stop()
	h.down.Store(true)
	h.freeze(second, "after", sensors)
	h.await("a post has failed", func() bool { return h.turnedAway.Load() > 0 })
	second.Kill()
	h.down.Store(false)
	h.expect(2*sensors, startNode("20s"))
}

func TestABadWebhookIsRefusedWithoutBeingShown(t *testing.T) {
	t.Parallel()
	output, err := exec.CommandContext(t.Context(), daemontest.Binary(t), "serve", "--ephemeral", "--webhook", "hooks.example/"+hookSecret).CombinedOutput()
	if text := string(output); err == nil || !strings.Contains(text, "--webhook does not begin with http") || strings.Contains(text, hookSecret) {
		t.Errorf("got %v: %s", err, output)
	}
}
