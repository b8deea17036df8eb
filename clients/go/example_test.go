package monro_test

import (
	"context"
	"errors"
	"fmt"
	"math"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// exampleClient connects to a daemon in this process. A program would pass
// [monro.Connect] the address of a running one.
func exampleClient() (client *monro.Client, stop func()) {
	daemon, err := server.Start(context.Background(), server.Config{Ephemeral: true})
	check(err)
	client, err = monro.Connect(daemon.GRPCAddress())
	check(err)
	return client, func() { check(errors.Join(client.Close(), daemon.Close())) }
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	ctx := context.Background()
	client, stop := exampleClient()
	defer stop()

	_, err := client.Create(ctx, "api/latency", &monrov1.Spec{Kind: &monrov1.Spec_Quantile{
		Quantile: &monrov1.QuantileSpec{Probabilities: []float64{0.5, 0.9}},
	}})
	check(err)

	writer := client.NewWriter(ctx)
	for i := range 10_100 {
		check(writer.Observe("api/latency", float64(i*37%101))) // 0 to 100, shuffled
	}
	check(writer.Close(ctx))

	estimate, err := client.Estimate(ctx, "api/latency")
	check(err)
	fmt.Println("count:", estimate.GetCount())
	for _, c := range estimate.GetComponents() {
		fmt.Printf("%s: %.0f\n", c.GetLabel(), c.GetValue())
	}
	// Output:
	// count: 10100
	// 0.5: 50
	// 0.9: 90
}

func ExampleWriter_Flush() {
	ctx := context.Background()
	client, stop := exampleClient()
	defer stop()
	_, err := client.Create(ctx, "lab/temp", &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}})
	check(err)

	writer := client.NewWriter(ctx)
	check(writer.Observe("lab/temp", 21.5))
	check(writer.Observe("lab/temp", math.NaN()))
	check(writer.Observe("lab/tmep", 21.7))
	if refused, ok := errors.AsType[*monro.RefusedError](writer.Flush(ctx)); ok {
		for _, r := range refused.Refusals {
			fmt.Println(r.Index, r.Name, r.Values, r.Reason)
		}
	}
	check(writer.Close(ctx))
	// Output:
	// 1 lab/temp [NaN] not finite
	// 2 lab/tmep [21.7] not found
}

func ExampleClient_Watch() {
	ctx := context.Background()
	client, stop := exampleClient()
	defer stop()
	_, err := client.Create(ctx, "lab/temp", &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}})
	check(err)

	for change, err := range client.Watch(ctx, "lab/temp", 0) {
		check(err)
		fmt.Println(change.Name, change.Estimate.GetCount())
		if change.Estimate.GetCount() > 0 {
			break
		}
		check(client.Observe(ctx, "lab/temp", 21.5, 21.7))
	}
	// Output:
	// lab/temp 0
	// lab/temp 2
}

// This finds the x at which x² is 2.
func ExampleClient_Ask() {
	ctx := context.Background()
	client, stop := exampleClient()
	defer stop()
	_, err := client.Create(ctx, "sqrt", &monrov1.Spec{Kind: &monrov1.Spec_Root{Root: &monrov1.RootSpec{
		Parameters: []*monrov1.Parameter{{Name: "x", Start: new(1.0)}},
		Target:     []float64{2},
		Method: &monrov1.RootSpec_RobbinsMonro_{RobbinsMonro: &monrov1.RootSpec_RobbinsMonro{
			Schedule: &monrov1.Schedule{Gain: 0.4},
		}},
	}}})
	check(err)

	for range 100 {
		asked, err := client.Ask(ctx, &monrov1.AskRequest{Name: "sqrt"})
		check(err)
		trial := asked.GetTrials()[0]
		x := trial.GetPoint()[0]
		_, err = client.Tell(ctx, "sqrt", &monrov1.Result{Id: trial.GetId(), Values: []float64{x * x}})
		check(err)
	}
	estimate, err := client.Estimate(ctx, "sqrt")
	check(err)
	fmt.Printf("%.2f\n", estimate.GetComponents()[0].GetValue())
	// Output: 1.41
}
