// Package brokertest runs Mosquitto for tests, on a free loopback port.
package brokertest

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/prerequisite"
)

const patience = time.Minute

// A Broker is a Mosquitto process and its successors, which have the same port and saved sessions.
type Broker struct {
	// Port is on 127.0.0.1, and URL is for the daemon's --mqtt.
	Port, URL string

	t       testing.TB
	dir     string
	process *exec.Cmd
}

// Program is the path of one of Mosquitto's programs. Debian keeps the broker where only root's PATH has it.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		if path, _ = exec.LookPath(filepath.Join("/usr/sbin", name)); path == "" {
			prerequisite.Missing(t, "mosquitto", err)
		}
	}
	return path
}

// FreePort is below those that the system gives out, so that nothing else takes it while a broker is down.
func FreePort(t testing.TB) string {
	t.Helper()
	const lowest, ports, tries = 10_000, 20_000, 100
	for range tries {
		port := fmt.Sprint(lowest + rand.IntN(ports))
		if free, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil && free.Close() == nil {
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}

// Start runs a broker that admits anybody and saves its sessions when it stops, unless the settings, which are lines of mosquitto.conf, say otherwise.
func Start(t testing.TB, settings ...string) *Broker {
	t.Helper()
	b := &Broker{Port: FreePort(t), t: t, dir: t.TempDir()}
	b.URL = "tcp://127.0.0.1:" + b.Port
	self, err := user.Current()
	b.must(err)
	// As root it would turn into a user who cannot read the test's files.
	base := fmt.Sprintf("user %s\nlistener %s 127.0.0.1\nallow_anonymous true\npersistence true\npersistence_location %s/\nlog_dest file %[3]s/log\n", self.Username, b.Port, b.dir)
	b.must(os.WriteFile(filepath.Join(b.dir, "conf"), []byte(base+strings.Join(settings, "\n")+"\n"), 0o600))
	t.Cleanup(func() {
		if b.process != nil {
			b.Kill()
		}
		if t.Failed() {
			t.Logf("the end of the broker's log:\n%s", b.logEnd())
		}
	})
	b.Restart()
	return b
}

// Restart runs the broker again after Stop or Kill, and returns once it listens.
func (b *Broker) Restart() {
	b.t.Helper()
	b.process = exec.Command(Program(b.t, "mosquitto"), "-c", filepath.Join(b.dir, "conf"))
	b.must(b.process.Start())
	for began := time.Now(); time.Since(began) < patience; time.Sleep(5 * time.Millisecond) {
		if conn, err := net.Dial("tcp", "127.0.0.1:"+b.Port); err == nil {
			b.must(conn.Close())
			return
		}
	}
	b.t.Fatal("the broker does not listen")
}

// Stop lets the broker save its sessions.
func (b *Broker) Stop() { b.end(syscall.SIGTERM) }

// Kill does not.
func (b *Broker) Kill() { b.end(syscall.SIGKILL) }

func (b *Broker) end(signal os.Signal) {
	b.must(b.process.Process.Signal(signal))
	_ = b.process.Wait() // which reports the signal
	b.process = nil
}

// Client returns a command for mosquitto_pub or mosquitto_sub, with the broker's address. The end of the test kills it.
func (b *Broker) Client(program string, args ...string) *exec.Cmd {
	b.t.Helper()
	return exec.CommandContext(b.t.Context(), Program(b.t, program), append([]string{"-h", "127.0.0.1", "-p", b.Port}, args...)...)
}

// Publish sends payloads of one line each at QoS 1, and returns once the broker has them.
func (b *Broker) Publish(topic string, payloads ...string) {
	b.t.Helper()
	b.PublishWith(nil, topic, payloads...)
}

// PublishWith is Publish with more of mosquitto_pub's flags, such as --retain.
func (b *Broker) PublishWith(flags []string, topic string, payloads ...string) {
	b.t.Helper()
	source := []string{"--stdin-line"}
	if len(payloads) == 1 {
		source[0] = "--stdin-file" // which ends a tenth of a second sooner
	}
	command := b.Client("mosquitto_pub", append(append(source, "--qos", "1", "--topic", topic), flags...)...)
	if command.Stdin = strings.NewReader(payloads[0]); len(payloads) > 1 {
		command.Stdin = strings.NewReader(strings.Join(payloads, "\n") + "\n")
	}
	if output, err := command.CombinedOutput(); err != nil {
		b.t.Fatalf("publishing to %s: %v\n%s", topic, err, output)
	}
}

// A Feed publishes each line that is written to it, at QoS 1.
type Feed struct {
	io.WriteCloser
	broker  *Broker
	command *exec.Cmd
}

// NewFeed connects one.
func (b *Broker) NewFeed(topic string) *Feed {
	b.t.Helper()
	command := b.Client("mosquitto_pub", "--stdin-line", "--qos", "1", "--topic", topic)
	lines, err := command.StdinPipe()
	b.must(err)
	b.must(command.Start())
	return &Feed{lines, b, command}
}

// Finish returns once the broker has every line.
func (f *Feed) Finish() {
	f.broker.t.Helper()
	f.broker.must(errors.Join(f.Close(), f.command.Wait()))
}

func (b *Broker) logEnd() []byte {
	const most = 4000
	log, _ := os.ReadFile(filepath.Join(b.dir, "log")) // it may not have got that far
	return log[max(0, len(log)-most):]
}

func (b *Broker) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}
