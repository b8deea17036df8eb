package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var floodTime = flag.Duration("flood", 0, "flood the daemon with each kind of reply for this `TIME`, and not just once with a mixture")

const flooders, memoryCap = 96, 512 << 20

// flood has many clients make the attempts in turn, for at least so many rounds and so long, and counts the verdicts.
// Each must be a refusal for want of room, or else what is allowed.
func (c *capped) flood(rounds int, length time.Duration, attempts []func() string, allowed ...string) (succeeded int) {
	var mu sync.Mutex
	verdicts, slowest, end := map[string]int{}, time.Duration(0), time.Now().Add(length)
	wait := c.whileServingOthers(func() {
		var flood sync.WaitGroup
		for i := range flooders {
			flood.Go(func() {
				for round := 0; round < rounds || time.Now().Before(end); round++ {
					began := time.Now()
					got := attempts[(i+round)%len(attempts)]()
					mu.Lock()
					if verdicts[got]++; strings.HasSuffix(got, "OVERLOADED") {
						slowest = max(slowest, time.Since(began))
					}
					mu.Unlock()
					time.Sleep(time.Until(began.Add(min(length, time.Second) / 4))) // unread replies use up ports
				}
			})
		}
		flood.Wait()
	})
	c.t.Logf("%v; the slowest refusal took %v, and others waited at most %v", verdicts, slowest, wait)
	for got := range verdicts {
		if got != "OK " && got != "200 " && !strings.HasSuffix(got, "OVERLOADED") && !slices.Contains(allowed, got) {
			c.t.Errorf("a request ended with %q", got)
		}
	}
	if peak := c.peakMemory(); peak > memoryCap {
		c.t.Errorf("the daemon took %d MiB", peak>>20)
	}
	return verdicts["OK "] + verdicts["200 "]
}

func TestAFloodOfLargeRequestsStaysWithinMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("offers the daemon two gigabytes")
	}
	c := startCapped(t)
	attempts := []func() string{
		c.observe(&monrov1.ObserveRequest{Names: []string{"flooded"}, Values: make([]float64, 2_000_000)}),
		c.observe(&monrov1.ObserveRequest{Names: slices.Repeat([]string{"flooded"}, 300_000), Values: make([]float64, 300_000)}),
		c.post("observe", `{"names": ["flooded"], "values": [`+strings.Repeat("1,", 1<<20)+`1]}`),
	}
	c.create("flooded", `"mean": {}`)()
	if c.flood(len(attempts), 0, attempts) == 0 {
		t.Error("every large request was refused")
	}
}

// With -v this logs the verdicts, the longest wait of another client, and the daemon's peak memory.
func TestAFloodOfTheLargestRepliesStaysWithinMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("asks the daemon for gigabytes")
	}
	if *floodTime == 0 {
		c := startWide(t)
		var attempts []func() string
		for _, reply := range largestReplies {
			attempts = append(attempts, c.ways(reply)...)
		}
		if got := c.ways(largestReplies[0])[0](); got != "OK " {
			t.Errorf("the largest reply, alone: %s", got)
		}
		if c.flood(1, 0, attempts, tooManySeries) == 0 {
			t.Error("every large reply was refused")
		}
		return
	}
	for _, reply := range largestReplies {
		for way, name := range []string{"gRPC", "HTTP", "gRPC unread", "HTTP unread"} {
			t.Run(reply.name+" by "+name, func(t *testing.T) {
				c := startWide(t, "--max-connections", "10000")
				if attempt := c.ways(reply)[way]; c.flood(1, *floodTime, []func() string{attempt}, tooManySeries) == 0 {
					t.Error("every large reply was refused")
				}
			})
		}
	}
}

const tooManySeries = "400 INVALID_REQUEST"

// A largeReply is how to ask for one by gRPC and by HTTP.
type largeReply struct {
	name, method string
	request      any
	path         string
}

func batchOf(name string, n int) largeReply {
	return largeReply{
		"a batch of " + name, monrov1.EstimatorService_BatchGetEstimates_FullMethodName,
		&monrov1.BatchGetEstimatesRequest{Names: slices.Repeat([]string{name}, n)}, "/v1/batch-get?" + strings.Repeat("&names="+name, n)[1:],
	}
}

// The batches are just within 32 MiB. That of empty filters has the most components that a reply can have.
var largestReplies = []largeReply{
	batchOf("wide0", 112),
	batchOf("empty", 245),
	{"a list", monrov1.EstimatorService_ListEstimates_FullMethodName, &monrov1.ListEstimatesRequest{}, "/v1/estimates"},
	{"an estimate", monrov1.EstimatorService_GetEstimate_FullMethodName, &monrov1.GetEstimateRequest{Name: "wide0"}, "/v1/estimates/wide0"},
	{"an export", monrov1.EstimatorService_ExportEstimators_FullMethodName, &monrov1.ExportEstimatorsRequest{}, "/v1/export"},
	{"a watch", monrov1.EstimatorService_WatchEstimates_FullMethodName, &monrov1.WatchEstimatesRequest{}, "/v1/watch"},
	{"a scrape", monrov1.EstimatorService_ListEstimators_FullMethodName, &monrov1.ListEstimatorsRequest{}, "/metrics/estimates?prefix=wide0"},
}

// startWide starts a daemon with the widest filters.
func startWide(t *testing.T, flags ...string) *capped {
	c := startCapped(t, flags...)
	c.other = monrov1.NewEstimatorServiceClient(c.dial())
	const filter = `"filter": {"taps": 16384, "lms": {"step": 0.1}`
	c.create("empty", filter+`}`)()
	for i := range 8 {
		name := fmt.Sprint("wide", i)
		c.create(name, filter+`, "initialWeights": [`+strings.Repeat("0.123456789012345,", 16383)+`1]}`)()
		c.observe(&monrov1.ObserveRequest{Names: []string{name}, Values: []float64{1, 1}})()
	}
	return c
}

// ways are the attempts to get a reply by gRPC and by HTTP, and then the same by clients that do not read.
func (c *capped) ways(reply largeReply) []func() string {
	byGRPC := func(read bool) func() string {
		conn := c.dial(grpc.WithStaticStreamWindowSize(64<<10), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64<<20)))
		return func() string {
			ctx, cancel := context.WithCancel(c.t.Context())
			c.t.Cleanup(cancel)
			stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, reply.method)
			if err != nil {
				return verdict(stream, err)
			}
			_ = stream.SendMsg(reply.request) // RecvMsg says why
			if header, _ := stream.Header(); header != nil && !read {
				return "OK "
			}
			defer cancel()
			return verdict(stream, stream.RecvMsg(&emptypb.Empty{}))
		}
	}
	byHTTP := func() string {
		response, err := http.Get("http://" + c.HTTPAddress + reply.path)
		if err == nil && response.StatusCode == http.StatusOK && reply.path == "/v1/watch" {
			defer response.Body.Close()
			_, err = bufio.NewReader(response.Body).ReadBytes('\n')
			return verdict(response, err)
		}
		return verdictByHTTP(response, err)
	}
	return []func() string{byGRPC(true), byHTTP, byGRPC(false), func() string { return c.holdHTTP(reply.path) }}
}
