package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
)

// A mosquitto is a broker that drops nothing, with a publisher of one stream.
// The publisher's protocol is written out here because a client library would be slower than the subscribers.
type mosquitto struct {
	*process
	rig       *rig
	address   *net.TCPAddr
	publisher *sender
}

// findMosquitto looks where Debian keeps the broker too, which only root's PATH has.
func findMosquitto(program string) (string, error) {
	for _, name := range []string{program, filepath.Join("/usr/sbin", program)} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", absentError{program + " is not installed"}
}

func (r *rig) mosquitto(stream messageStream) (*mosquitto, error) {
	path, err := findMosquitto("mosquitto")
	if err != nil {
		return nil, err
	}
	dir, err := r.tempDir()
	if err != nil {
		return nil, err
	}
	self, err := user.Current()
	if err != nil {
		return nil, err
	}
	m := &mosquitto{rig: r}
	if m.address, err = unusedAddress(); err != nil {
		return nil, err
	}
	// As root it would turn into another user, and then outlive a benchmark that was killed.
	settings := fmt.Sprintf("user %s\nlistener %d %s\nallow_anonymous true\nmax_queued_messages 0\n", self.Username, m.address.Port, m.address.IP)
	conf := filepath.Join(dir, "mosquitto.conf")
	if err := os.WriteFile(conf, []byte(settings), 0o600); err != nil {
		return nil, err
	}
	m.publisher = &sender{connections: 1, open: m.open, batches: encodePublishes(stream)}
	m.process, err = r.start(exec.Command(path, "-c", conf), func(line string) bool { return strings.HasSuffix(line, " running") })
	return m, err
}

// publish returns once the broker has acknowledged so many batches.
func (m *mosquitto) publish(batches int) error {
	_, err := m.publisher.burst(m.rig.ctx, plan{batches: batches})
	return err
}

// freeze leaves a client that connects waiting for its answer, until thaw.
func (m *mosquitto) freeze() error { return m.command.Process.Signal(syscall.SIGSTOP) }
func (m *mosquitto) thaw() error   { return m.command.Process.Signal(syscall.SIGCONT) }

// The first bytes of packets, and the length of an answer to one, in MQTT 3.1.1.
const (
	connectPacket, connackPacket    = 0x10, 0x20
	publishQoS1Packet, pubackPacket = 0x32, 0x40
	answerBytes                     = 4
)

func appendPacket(b []byte, kind byte, body []byte) []byte {
	return append(binary.AppendUvarint(append(b, kind), uint64(len(body))), body...)
}

func appendText(b []byte, text string) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(text))), text...)
}

// encodePublishes gives each message an id of its own, of which there are enough for minBatches.
func encodePublishes(stream messageStream) [][]byte {
	var id uint16
	return encodeAll(mqttDevices, func(b batch) (encoded []byte) {
		for i, value := range b.values {
			id++
			body := binary.BigEndian.AppendUint16(appendText(nil, b.names[i%len(b.names)]+"/SENSOR"), id)
			encoded = appendPacket(encoded, publishQoS1Packet, append(body, stream.payload(value)...))
		}
		return encoded
	})
}

// A publisherLink expects an acknowledgement for each message of a batch.
type publisherLink struct{ connection net.Conn }

func (m *mosquitto) open(ctx context.Context, _ int) (link, error) {
	const level311, cleanSession = 4, 2
	connection, err := dialUntil(ctx, m.address.String())
	if err != nil {
		return nil, err
	}
	l := publisherLink{connection}
	hello := appendText(append(appendText(nil, "MQTT"), level311, cleanSession, 0, 0), "publisher") // with no keep-alive
	if err := l.send(appendPacket(nil, connectPacket, hello)); err != nil {
		return nil, err
	}
	return l, l.expect(1, connackPacket, 2, 0, 0)
}

func (l publisherLink) send(batch []byte) error {
	_, err := l.connection.Write(batch)
	return err
}

func (l publisherLink) receive() error { return l.expect(batchSize, pubackPacket) }

// expect reads so many answers, which must all begin alike.
func (l publisherLink) expect(count int, start ...byte) error {
	answers := make([]byte, count*answerBytes)
	if _, err := io.ReadFull(l.connection, answers); err != nil {
		return err
	}
	for ; len(answers) > 0; answers = answers[answerBytes:] {
		if !bytes.HasPrefix(answers, start) {
			return fmt.Errorf("mosquitto answered % x", answers[:answerBytes])
		}
	}
	return nil
}
