package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/encoding/protojson"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	trackerSpec  = `{"tracker": {"step": ` + step + `}}`
	meanSpec     = `{"mean": {}}`
	quantileSpec = `{"quantile": {"probabilities": [0.5, 0.9, 0.99]}}`
	// step is that of the tracker, and of the moving average in Redis.
	step = "0.1"

	profileSeconds = 8
)

// A daemon is a "monro serve" process.
type daemon struct {
	*process
	rig                      *rig
	storage                  string
	grpcAddress, httpAddress string
	client                   *monro.Client
}

func (r *rig) durableDaemon() (*daemon, error) {
	dir, err := r.tempDir()
	if err != nil {
		return nil, err
	}
	return r.daemon("--data=" + dir)
}

func (r *rig) ephemeralDaemon() (*daemon, error) { return r.daemon("--ephemeral") }

func (r *rig) daemon(storage string, flags ...string) (d *daemon, err error) {
	command := exec.Command(r.monro, "serve", storage, "--listen", freePort, "--http", freePort, "--log-format", "json")
	command.Args = append(command.Args, flags...)
	if r.profileDir != "" {
		command.Args = append(command.Args, "--profiling")
	}
	d = &daemon{rig: r, storage: storage}
	if d.process, err = r.start(command, func(line string) bool {
		var entry struct{ Msg, GRPC, HTTP string }
		if json.Unmarshal([]byte(line), &entry) != nil || entry.Msg != "serving" {
			return false
		}
		d.grpcAddress, d.httpAddress = entry.GRPC, entry.HTTP
		return true
	}); err != nil {
		return nil, err
	}
	d.client, err = r.connect(d.grpcAddress)
	return d, err
}

func (r *rig) connect(address string) (*monro.Client, error) {
	const retryLimit = 10 * time.Second
	client, err := monro.Connect(address, monro.WithRetryLimit(retryLimit))
	if err == nil {
		r.onRelease(func() { _ = client.Close() }) // its writers have been closed
	}
	return client, err
}

// declare has the daemon create a workload's estimators as their values arrive.
func (d *daemon) declare(w workload, spec string) error {
	request := &monrov1.CreateTemplateRequest{Pattern: w.prefix + "/*", Spec: &monrov1.Spec{}}
	if err := protojson.Unmarshal([]byte(spec), request.Spec); err != nil {
		return err
	}
	_, err := d.client.CreateTemplate(d.rig.ctx, request)
	return err
}

// fill creates a workload's estimators by sending one pass, which it times.
func (d *daemon) fill(w workload, spec string) (*sender, sample, error) {
	if err := d.declare(w, spec); err != nil {
		return nil, sample{}, err
	}
	s, err := d.rig.streamSender(d.grpcAddress, w)
	if err != nil {
		return nil, sample{}, err
	}
	first, err := d.rig.timedBurst(d.process, s, plan{batches: w.pass()})
	return s, first, err
}

// ingestSide sends a workload to estimators that exist by then.
func (d *daemon) ingestSide(w workload, spec string) (*side, error) {
	s, _, err := d.fill(w, spec)
	if err != nil {
		return nil, err
	}
	return d.rig.ingestSide("monro", d.process, s, func() (int, error) { return d.counted(w) }), nil
}

// counted lists a workload's estimates, and adds up their counts.
func (d *daemon) counted(w workload) (total int, err error) {
	for estimate, err := range d.client.ListEstimates(d.rig.ctx, w.prefix+"/") {
		if err != nil {
			return 0, err
		}
		total += int(estimate.GetCount())
	}
	return total, nil
}

func (d *daemon) check(w workload, sent int) error {
	return checkCount(func() (int, error) { return d.counted(w) }, sent)
}

func (d *daemon) get(path string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(d.rig.ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+d.httpAddress+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("GET %s: %s", path, response.Status)
	}
	return io.ReadAll(response.Body)
}

// profile saves the CPU profile of one more round, if profiles are wanted. The round is in no figure.
func (d *daemon) profile(w workload, s *side) error {
	return d.profileAs(strconv.Itoa(w.estimators), s)
}

func (d *daemon) profileAs(row string, s *side) error {
	dir := d.rig.profileDir
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	var group errgroup.Group
	group.Go(func() error {
		_, err := s.round(profileSeconds * time.Second)
		return err
	})
	group.Go(func() error {
		profile, err := d.get("/debug/pprof/profile?seconds=" + strconv.Itoa(profileSeconds))
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%s.pprof", d.rig.job, row)), profile, 0o600)
	})
	return group.Wait()
}
