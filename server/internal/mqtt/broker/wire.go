package broker

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"
)

const (
	bufferBytes = 64 << 10
	// readAhead is how many messages Paho may hold that have not been delivered.
	readAhead = 128
	// writeTimeout ends a connection whose broker has stopped reading, and closeTimeout the wait to send the last of it.
	writeTimeout, closeTimeout = 30 * time.Second, time.Second

	// The first byte of a packet has its type and a message's QoS. Up to four of length follow (MQTT 5, section 2.1).
	typeMask, publishType, qosMask = 0xf0, 0x30, 0x06
	maxHeaderBytes, moreLength     = 5, 0x80
	idBytes, textLengthBytes       = 2, 2
	// An acknowledgement is its type, its length and an id, in either version.
	ackType, ackBytes = 0x40, 2 + idBytes
)

// oversize stands in for the payload of a message that was too large. It is no number and no JSON.
var oversize = []byte("\x00oversize")

var errNotMQTT = errors.New("what came is not MQTT")

// A wire is the connection as Paho sees it. Paho would make several system calls for each packet, hold any number of messages, and
// either take 256 MiB for one or close the connection, only to be sent it again. A wire buffers, reads little ahead, and cuts a large message short.
type wire struct {
	net.Conn
	// Paho's client for MQTT 5 holds this while it writes the parts of a packet.
	sync.Mutex

	in            *bufio.Reader
	maxBytes      int
	hasProperties bool
	// standIn is the unread rest of a packet that was made here, and left counts that of a real one.
	standIn []byte
	left    int
	// undelivered has an element for each message that has been read.
	undelivered chan struct{}

	writing sync.Mutex
	out     *bufio.Writer
	written chan struct{} // capacity 1

	closing sync.Once
	closed  chan struct{}
}

func newWire(conn net.Conn, maxBytes int, hasProperties bool) *wire {
	w := &wire{
		Conn: conn, maxBytes: maxBytes, hasProperties: hasProperties,
		in: bufio.NewReaderSize(conn, bufferBytes), out: bufio.NewWriterSize(timedWriter{conn}, bufferBytes),
		undelivered: make(chan struct{}, readAhead), written: make(chan struct{}, 1), closed: make(chan struct{}),
	}
	go w.keepFlushing()
	return w
}

func (w *wire) Read(p []byte) (n int, err error) {
	if len(w.standIn) == 0 && w.left == 0 {
		if err := w.beginPacket(); err != nil {
			return 0, err
		}
	}
	if len(w.standIn) > 0 {
		n = copy(p, w.standIn)
		w.standIn = w.standIn[n:]
		return n, nil
	}
	n, err = w.in.Read(p[:min(len(p), w.left)])
	w.left -= n
	return n, err
}

func (w *wire) beginPacket() error {
	header, err := w.in.Peek(2)
	for err == nil && header[len(header)-1]&moreLength != 0 {
		if len(header) == maxHeaderBytes {
			return errNotMQTT
		}
		header, err = w.in.Peek(len(header) + 1)
	}
	if err != nil {
		return err
	}
	length, _ := binary.Uvarint(header[1:])
	isMessage := header[0]&typeMask == publishType
	if isMessage {
		select {
		case w.undelivered <- struct{}{}:
		case <-w.closed:
			return net.ErrClosed
		}
	}
	switch {
	case int(length) <= w.maxBytes:
		w.left = len(header) + int(length)
		return nil
	case isMessage:
		return w.cutShort(header[0], len(header), int(length))
	}
	return errNotMQTT
}

// cutShort reads a whole message, and keeps what it takes to report and acknowledge it.
func (w *wire) cutShort(first byte, headerBytes, length int) error {
	start := make([]byte, headerBytes+textLengthBytes)
	if _, err := io.ReadFull(w.in, start); err != nil {
		return err
	}
	body := bytes.NewBuffer(start[headerBytes:])
	topicAndID := int64(binary.BigEndian.Uint16(body.Bytes()))
	if first&qosMask != 0 {
		topicAndID += idBytes
	}
	if _, err := io.CopyN(body, w.in, topicAndID); err != nil {
		return err
	}
	if _, err := w.in.Discard(length - body.Len()); err != nil {
		return err
	}
	if w.hasProperties {
		body.WriteByte(0) // their length
	}
	body.Write(oversize)
	w.standIn = append(binary.AppendUvarint([]byte{first}, uint64(body.Len())), body.Bytes()...)
	return nil
}

// delivered lets another message be read.
func (w *wire) delivered() { <-w.undelivered }

func (w *wire) Write(p []byte) (int, error) {
	w.writing.Lock()
	defer w.writing.Unlock()
	select {
	case w.written <- struct{}{}:
	default: // a flush is due already
	}
	return w.out.Write(p)
}

func (w *wire) keepFlushing() {
	for {
		select {
		case <-w.written:
			if w.flush() != nil {
				_ = w.Close() // which the reader reports
			}
		case <-w.closed:
			return
		}
	}
}

func (w *wire) flush() error {
	w.writing.Lock()
	defer w.writing.Unlock()
	return w.out.Flush()
}

// SetDeadline is for reads alone, since writes have their own.
func (w *wire) SetDeadline(deadline time.Time) error { return w.SetReadDeadline(deadline) }

// Close first sends what has been written, if that is quick.
func (w *wire) Close() (err error) {
	w.closing.Do(func() {
		close(w.closed)
		defer time.AfterFunc(closeTimeout, func() { _ = w.Conn.Close() }).Stop()
		err = errors.Join(w.flush(), w.Conn.Close())
	})
	return err
}

type timedWriter struct{ net.Conn }

func (t timedWriter) Write(p []byte) (int, error) {
	if err := t.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return t.Conn.Write(p)
}
