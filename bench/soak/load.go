package main

import (
	"context"
	crand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/durationpb"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	sensors = 2000
	// Every sensor gets a reading each beat.
	beat = 50 * time.Millisecond
	// A stalled watcher comes each second, and stays this long.
	stall = 30 * time.Second
)

var (
	sensorSpecs = []string{`{"mean": {}}`, `{"quantile": {}}`, `{"tracker": {}}`, `{"tracker": {"step": 0.1}}`}
	otherSpecs  = map[string]string{
		"filter": `{"filter": {"taps": 64}}`,
		"model":  `{"regression": {"features": ["x"]}}`,
		"tuner":  `{"tuner": {"parameters": [{"name": "x", "min": -1, "max": 1}]}}`,
	}
)

func sensor(i int) string { return fmt.Sprint("sensor/", i) }

// A crowd is the clients of one daemon.
type crowd struct {
	*monro.Client
	address string
	// work outlives the run, so that a step is never cut short.
	work   context.Context
	writer *monro.Writer
	beats  uint64
}

// load works the daemon until ctx ends, and then checks that every reading was counted.
func load(ctx context.Context, address string) error {
	client, err := monro.Connect(address)
	if err != nil {
		return err
	}
	defer client.Close()
	c := &crowd{Client: client, address: address, work: context.WithoutCancel(ctx)}
	for name, spec := range otherSpecs {
		err = errors.Join(err, c.create(name, spec))
	}
	for i := 0; i < sensors && err == nil; i++ {
		err = c.create(sensor(i), sensorSpecs[i%len(sensorSpecs)])
	}
	if err != nil {
		return err
	}
	c.writer = client.NewWriter(c.work)
	group, ctx := errgroup.WithContext(ctx)
	for _, activity := range []struct {
		every time.Duration
		step  func() error
	}{{beat, c.observe}, {beat, c.query}, {beat, c.churn}, {4 * beat, c.vanish}, {time.Second, c.watchAndStall}} {
		group.Go(func() (err error) {
			for ticks := time.Tick(activity.every); err == nil && ctx.Err() == nil; <-ticks {
				err = activity.step()
			}
			return err
		})
	}
	if err := errors.Join(group.Wait(), c.writer.Close(c.work)); err != nil {
		return err
	}
	for estimate, err := range client.ListEstimates(c.work, "sensor/") {
		if err != nil || estimate.GetCount() != c.beats {
			return errors.Join(err, fmt.Errorf("%s has counted %d of %d", estimate.GetName(), estimate.GetCount(), c.beats))
		}
	}
	fmt.Println(c.beats*sensors, "readings were counted")
	return nil
}

func (c *crowd) create(name, text string) error {
	spec := &monrov1.Spec{}
	err := protojson.Unmarshal([]byte(text), spec)
	if err == nil {
		_, err = c.Create(c.work, name, spec)
	}
	return err
}

func (c *crowd) observe() (err error) {
	for i := 0; i < sensors && err == nil; i++ {
		err = c.writer.Observe(sensor(i), rand.NormFloat64())
	}
	c.beats++
	return err
}

func (c *crowd) query() error {
	signal := []float64{rand.NormFloat64(), rand.NormFloat64()}
	_, filtered := c.Filter(c.work, "filter", signal, signal)
	_, predicted := c.Predict(c.work, "model", 1)
	estimate, err := c.Estimate(c.work, "tuner")
	loss := func(_ context.Context, trial monro.Trial) ([]float64, error) {
		return []float64{trial.Point[0]*trial.Point[0] + rand.NormFloat64()}, nil
	}
	return errors.Join(filtered, predicted, err, c.Work(c.work, "tuner", loss, monro.WorkOptions{Budget: estimate.GetCount() + 1}))
}

func (c *crowd) churn() error {
	name := "passing/" + crand.Text()
	return errors.Join(c.create(name, `{"quantile": {}}`), c.Observe(c.work, name, 1, 2, 3), c.Delete(c.work, name))
}

func (c *crowd) dial() (*grpc.ClientConn, error) {
	return grpc.NewClient(c.address, grpc.WithTransportCredentials(insecure.NewCredentials()))
}

// vanish leaves a trial untold, a batch unanswered and a writer unreleased.
func (c *crowd) vanish() error {
	conn, err := c.dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	service := monrov1.NewEstimatorServiceClient(conn)
	stream, err := service.StreamObserve(c.work)
	if err != nil {
		return err
	}
	sent := stream.Send(&monrov1.ObserveRequest{Names: []string{"model"}, Values: []float64{rand.Float64(), rand.Float64()}, Writer: crand.Text(), Sequence: 1})
	_, err = service.Ask(c.work, &monrov1.AskRequest{Name: "tuner", Lease: durationpb.New(5 * time.Second)})
	return errors.Join(sent, err)
}

// watchAndStall watches everything, and never reads.
func (c *crowd) watchAndStall() error {
	conn, err := c.dial()
	if err == nil {
		time.AfterFunc(stall, func() { _ = conn.Close() })
		_, err = monrov1.NewEstimatorServiceClient(conn).WatchEstimates(c.work, &monrov1.WatchEstimatesRequest{})
	}
	return err
}
