//go:build unix

package clustertest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	sharedMeans, ownLevels = 150, 12
	// After these, a raw writer tries another node while its first attempt may still land, and a reader moves on.
	writePatience, readPatience = 700 * time.Millisecond, 200 * time.Millisecond
)

// A worker is one client. Each of its jobs does a round of work, and enters it in the books.
type worker struct {
	*books
	id    string
	rng   *rand.Rand
	nodes []*node
	// turn picks the node for raw calls.
	turn               int
	sequence, answered uint64
	rounds, retries    atomic.Int64
}

type job func(context.Context) error

func (w *worker) values(count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = float64(1 + w.rng.IntN(1000))
	}
	return values
}

// batch is at times for a single node, and mostly spans them all. Now and then it has a new name.
func (w *worker) batch() *monrov1.ObserveRequest {
	w.sequence++
	batch := &monrov1.ObserveRequest{Writer: w.id, Sequence: w.sequence, Acknowledged: w.answered}
	for range 1 + w.rng.IntN(1+w.rng.IntN(12)) {
		name := fmt.Sprint(means, w.rng.IntN(sharedMeans))
		if dice := w.rng.IntN(400); dice == 0 {
			name = fmt.Sprint(capped, w.id, "/", w.sequence)
		} else if dice < 150 {
			name = fmt.Sprint(levels, w.id, "/", w.rng.IntN(ownLevels))
		}
		batch.Names = append(batch.Names, name)
	}
	batch.Values = w.values(len(batch.Names))
	return batch
}

func unanswered(err error) bool {
	return slices.Contains([]codes.Code{codes.Unavailable, codes.DeadlineExceeded, codes.Canceled}, status.Code(err))
}

// persist tries one node after another.
func (w *worker) persist(ctx context.Context, attempt func(monrov1.EstimatorServiceClient) error) error {
	for ; ; w.turn++ {
		if err := attempt(w.nodes[w.turn%len(w.nodes)].rpc); !unanswered(err) || ctx.Err() != nil {
			return err
		}
		w.retries.Add(1)
		time.Sleep(lookPause)
	}
}

func checkAnswer(batch *monrov1.ObserveRequest, answer *monrov1.ObserveResponse) error {
	if answer.GetSequence() != batch.GetSequence() || int(answer.GetAccepted()) != len(batch.GetValues()) {
		return fmt.Errorf("the batch {%v} got the answer {%v}", batch, answer)
	}
	return nil
}

func (w *worker) callRaw(ctx context.Context) error {
	batch := w.batch()
	w.turn++
	err := w.persist(ctx, func(rpc monrov1.EstimatorServiceClient) error {
		ctx, cancel := context.WithTimeout(ctx, writePatience)
		defer cancel()
		answer, err := rpc.Observe(ctx, batch)
		return cmp.Or(err, checkAnswer(batch, answer))
	})
	w.answered = w.sequence
	return cmp.Or(err, w.enterBatches(ctx, batch))
}

// A pipe is a raw stream that is kept from round to round, until it fails.
type pipe[Request, Response any] struct {
	open   func(monrov1.EstimatorServiceClient, context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error)
	stream grpc.BidiStreamingClient[Request, Response]
	cancel context.CancelFunc
}

// exchange sends all the requests before it reads an answer, and sends again those that get none.
func (p *pipe[Request, Response]) exchange(ctx context.Context, w *worker, requests []*Request) (answers []*Response, _ error) {
	err := w.persist(ctx, func(rpc monrov1.EstimatorServiceClient) (err error) {
		life := ctx
		if p.stream == nil {
			life, p.cancel = context.WithCancel(context.WithoutCancel(ctx))
		}
		defer time.AfterFunc(writePatience, p.cancel).Stop()
		if p.stream == nil {
			p.stream, err = p.open(rpc, life)
		}
		for i := len(answers); err == nil && i < len(requests); i++ {
			_ = p.stream.Send(requests[i]) // a failure shows in the answers
		}
		for err == nil && len(answers) < len(requests) {
			var answer *Response
			if answer, err = p.stream.Recv(); err == nil {
				answers = append(answers, answer)
			}
		}
		if err != nil {
			p.cancel()
			p.stream = nil
		}
		return err
	})
	w.answered = w.sequence
	return answers, err
}

func (w *worker) streamRaw() job {
	p := &pipe[monrov1.ObserveRequest, monrov1.ObserveResponse]{open: monrov1.EstimatorServiceClient.StreamObserve}
	return func(ctx context.Context) error {
		batches := make([]*monrov1.ObserveRequest, 1+w.rng.IntN(16))
		for i := range batches {
			batches[i] = w.batch()
		}
		answers, err := p.exchange(ctx, w, batches)
		for i, answer := range answers {
			err = errors.Join(err, checkAnswer(batches[i], answer))
		}
		return cmp.Or(err, w.enterBatches(ctx, batches...))
	}
}

func (w *worker) block() *monrov1.FilterRequest {
	const ownFilters, samples = 6, 3
	w.sequence++
	return &monrov1.FilterRequest{
		Name: fmt.Sprint(filters, w.id, "/", w.rng.IntN(ownFilters)), Inputs: w.values(samples), Targets: w.values(samples),
		Writer: w.id, Sequence: w.sequence, Acknowledged: w.answered,
	}
}

func (w *worker) enterBlock(ctx context.Context, block *monrov1.FilterRequest, got *monrov1.FilterResponse) error {
	w.enter(block.GetName(), block.GetTargets()...)
	want, err := w.twin.Filter(ctx, block.GetName(), block.GetInputs(), block.GetTargets())
	if err == nil && !slices.Equal(got.GetOutputs(), want.GetOutputs()) {
		return fmt.Errorf("%s answered {%v}; the same samples in order give %v", block.GetName(), got, want.GetOutputs())
	}
	return err
}

func (w *worker) filterRaw() job {
	p := &pipe[monrov1.FilterRequest, monrov1.FilterResponse]{open: monrov1.EstimatorServiceClient.StreamFilter}
	return func(ctx context.Context) error {
		blocks := []*monrov1.FilterRequest{w.block(), w.block(), w.block(), w.block()}
		answers, err := p.exchange(ctx, w, blocks)
		for i, answer := range answers {
			err = errors.Join(err, w.enterBlock(ctx, blocks[i], answer))
		}
		return err
	}
}

// write has a Writer of the Go client.
func (w *worker) write(writer *monro.Writer) job {
	return func(ctx context.Context) (err error) {
		batches := make([]*monrov1.ObserveRequest, 1+w.rng.IntN(16))
		for i := range batches {
			batches[i] = w.batch()
			for j, name := range batches[i].GetNames() {
				err = cmp.Or(err, writer.Observe(name, batches[i].Values[j]))
			}
		}
		return cmp.Or(err, writer.Flush(ctx), w.enterBatches(ctx, batches...))
	}
}

// call makes the Go client's unary writes.
func (w *worker) call(client *monro.Client) job {
	return func(ctx context.Context) error {
		name, values, block := fmt.Sprint(means, w.rng.IntN(sharedMeans)), w.values(2), w.block()
		if err := client.Observe(ctx, name, values...); err != nil {
			return err
		}
		w.enter(name, values...)
		answer, err := client.Filter(ctx, block.GetName(), block.GetInputs(), block.GetTargets())
		return cmp.Or(err, w.enterBlock(ctx, block, answer))
	}
}

// tune runs one trial, and at times tells it again.
func (w *worker) tune(client *monro.Client, name string) job {
	return func(ctx context.Context) error {
		asked, err := client.Ask(ctx, &monrov1.AskRequest{Name: name})
		if err != nil {
			return err
		}
		trial := asked.GetTrials()[0]
		result := &monrov1.Result{Id: trial.GetId(), Values: []float64{trial.Point[0]*trial.Point[0] + w.rng.NormFloat64()}}
		if _, err := client.Tell(ctx, name, result); err != nil {
			return err
		}
		if w.rng.IntN(4) == 0 {
			if again, err := client.Tell(ctx, name, result); err != nil || again[0].GetOutcome() != monrov1.Outcome_OUTCOME_DUPLICATE {
				return errors.Join(err, fmt.Errorf("%s took a second tell as %v", name, again))
			}
		}
		return w.enterTrial(name, trial.GetId())
	}
}

// read asks one node, whatever state that is in.
func (w *worker) read(n *node) job {
	return func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, readPatience)
		defer cancel()
		name, least := w.pick(w.rng)
		return n.checkRead(ctx, name, least, w.rng.IntN(4) == 0)
	}
}

// checkRead accepts no answer, but not a stale one.
func (n *node) checkRead(ctx context.Context, name string, least uint64, byListing bool) (err error) {
	var estimate *monrov1.Estimate
	if byListing {
		var page *monrov1.ListEstimatesResponse
		if page, err = n.rpc.ListEstimates(ctx, &monrov1.ListEstimatesRequest{Prefix: name, PageSize: 1}); len(page.GetEstimates()) > 0 {
			estimate = page.GetEstimates()[0]
		}
	} else {
		estimate, err = n.rpc.GetEstimate(ctx, &monrov1.GetEstimateRequest{Name: name})
	}
	if !unanswered(err) && (estimate.GetName() != name || estimate.GetCount() < least) {
		return errors.Join(err, fmt.Errorf("a read of %s gave the count %d, after %d had been acknowledged", name, estimate.GetCount(), least))
	}
	return nil
}
