package intake

import (
	"net/http"
	"slices"
	"time"
)

// A PacedWriter gives a client one time-out for each piece of a reply. A deadline
// for the whole reply would end a watch, however well it was being read.
type PacedWriter struct {
	http.ResponseWriter
	control *http.ResponseController
	timeout time.Duration
}

// PaceHTTP wraps a handler's writer. It also sets a deadline for the body, which
// net/http reads on its own if the handler does not.
func PaceHTTP(w http.ResponseWriter, r *http.Request, timeout time.Duration) *PacedWriter {
	p := &PacedWriter{w, http.NewResponseController(w), timeout}
	if r.ContentLength != 0 {
		_ = p.control.SetReadDeadline(time.Now().Add(timeout))
	}
	return p
}

func (p *PacedWriter) Write(data []byte) (written int, _ error) {
	defer p.rest()
	for piece := range slices.Chunk(data, PieceBytes) {
		p.extend()
		n, err := p.ResponseWriter.Write(piece)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// FlushError is how [http.ResponseController] flushes.
func (p *PacedWriter) FlushError() error {
	defer p.rest()
	p.extend()
	return p.control.Flush()
}

// Unwrap is how [http.ResponseController] does the rest.
func (p *PacedWriter) Unwrap() http.ResponseWriter { return p.ResponseWriter }

// Finish covers what net/http writes after the handler has returned.
func (p *PacedWriter) Finish() { p.extend() }

// extend allows two time-outs, since net/http may spend one on an unread body before it writes.
func (p *PacedWriter) extend() { _ = p.control.SetWriteDeadline(time.Now().Add(2 * p.timeout)) }

func (p *PacedWriter) rest() { _ = p.control.SetWriteDeadline(time.Time{}) }
