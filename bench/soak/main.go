// Command soak puts a daemon under mixed load, with stalled watchers and
// vanishing clients, and checks that its memory, goroutines and disk level off.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/monro/monro/server"
)

const (
	samples = 60
	// growth is how much higher the peak of the last third may be than that of the third before.
	growth = 1.2
)

// A sample is what the daemon's process says of itself.
type sample struct {
	Address string
	Figures [3]float64
}

var figures = [3]string{"live heap, MiB", "goroutines", "disk, MiB"}

func main() {
	duration := flag.Duration("for", 10*time.Minute, "how long to run")
	dir := flag.String("serve", "", "be the daemon, on this directory")
	flag.Parse()
	run := func() error { return drive(*duration) }
	if *dir != "" {
		run = func() error { return serve(*dir) }
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// serve runs a daemon in a process of its own, and answers each byte of input with a sample.
func serve(dir string) error {
	daemon, err := server.Start(context.Background(), server.Config{DataDir: dir})
	if err != nil {
		return err
	}
	for {
		if _, err := io.CopyN(io.Discard, os.Stdin, 1); err != nil {
			return daemon.Close()
		}
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		s := sample{daemon.GRPCAddress(), [3]float64{float64(memory.HeapAlloc) / (1 << 20), float64(runtime.NumGoroutine()), diskBytes(dir) / (1 << 20)}}
		if err := json.NewEncoder(os.Stdout).Encode(s); err != nil {
			return err
		}
	}
}

func diskBytes(dir string) (total float64) {
	_ = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil { // files come and go
			total += float64(info.Size())
		}
		return nil
	})
	return total
}

func drive(duration time.Duration) error {
	dir, err := os.MkdirTemp("", "monro-soak-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	child := exec.Command(os.Args[0], "-serve", dir)
	child.Stderr = os.Stderr
	requests, _ := child.StdinPipe() // these fail only if called twice
	replies, _ := child.StdoutPipe()
	if err := child.Start(); err != nil {
		return err
	}
	defer func() { _, _ = requests.Close(), child.Wait() }()
	answers := json.NewDecoder(replies)
	measure := func() (s sample, err error) {
		fmt.Fprintln(requests)
		return s, answers.Decode(&s)
	}
	first, err := measure()
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- load(ctx, first.Address) }()
	var history [len(figures)][]float64
	for range samples {
		select {
		case err := <-ended:
			return err
		case <-time.After(duration / samples):
		}
		s, err := measure()
		if err != nil {
			return err
		}
		for i, figure := range s.Figures {
			history[i] = append(history[i], figure)
		}
	}
	stop()
	if err := <-ended; err != nil {
		return err
	}
	return judge(history)
}

func judge(history [len(figures)][]float64) (err error) {
	fmt.Printf("%-16s %8s %8s %8s\n", "peak by third", "first", "second", "last")
	for i, values := range history {
		var peaks []float64
		for third := range slices.Chunk(values, samples/3) {
			peaks = append(peaks, slices.Max(third))
		}
		fmt.Printf("%-16s %8.0f %8.0f %8.0f\n", figures[i], peaks[0], peaks[1], peaks[2])
		if peaks[2] > growth*peaks[1] {
			err = fmt.Errorf("still growing: %s", figures[i])
		}
	}
	return err
}
