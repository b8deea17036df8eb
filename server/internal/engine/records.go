package engine

// Every stored record is
//
//	version (varint) | body | CRC-32C of both (4 bytes, little-endian)
//
// and its body, in the terms of package codec, is one of
//
//	header    last incarnation | position that the writers include | uptime
//	state     spec | position that it includes | incarnation | previous incarnation |
//	          import | created | updated | measured | has measured | adopted | template |
//	          stranded journal items | trials, if any | estimator
//	template  its message in the API, as one byte string
//	writer    mark | receipts
//	journal   items, as one byte string; see journal.go

import (
	"fmt"
	"slices"
	"time"
	"unique"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/pattern"
)

func (t *template) write(c *codec.Codec) {
	wire, err := proto.Marshal(t.Template)
	c.Fail(err)
	c.Bytes(&wire)
}

func readTemplate(c *codec.Codec) *template {
	var wire []byte
	c.Bytes(&wire)
	settings := &monrov1.Template{}
	c.Require(proto.Unmarshal(wire, settings) == nil, "it does not decode")
	t, err := newTemplate(settings)
	if err != nil {
		c.Fail(fmt.Errorf("%w, or %w: %w", codec.ErrDamaged, codec.ErrNewerFormat, err))
	}
	return t
}

// writeState saves an entry that includes the journal's records before position.
func writeState(c *codec.Codec, e *entry, position uint64) {
	c.String(new(e.spec.Value().wire))
	c.Uint(&position)
	e.code(c)
}

// readState undoes writeState. Open trials get a fresh lease from now, since
// the time for which the daemon was down is not their workers' fault.
func readState(c *codec.Codec, name string, now time.Time) (e *entry, position uint64) {
	var wire []byte
	c.Bytes(&wire)
	c.Uint(&position)
	spec := &monrov1.Spec{}
	c.Require(proto.Unmarshal(wire, spec) == nil, "its spec does not decode")
	e, err := newEntry(name, spec)
	if err != nil {
		c.Fail(fmt.Errorf("%w, or %w: %w", codec.ErrDamaged, codec.ErrNewerFormat, err))
		return nil, 0
	}
	e.code(c)
	e.startLedger(now)
	return e, position
}

func (e *entry) code(c *codec.Codec) {
	c.Uint(&e.incarnation)
	c.Uint(&e.previous)
	c.Uint(&e.importedBy)
	c.Int(&e.created)
	c.Int(&e.updated)
	c.Int(&e.measured)
	c.Bool(&e.hasMeasured)
	c.Int(&e.adopted)
	if c.String(&e.template); c.Reading() {
		c.Require(e.template == "" || pattern.Check(e.template) == nil, "its template is no pattern")
		e.template = unique.Make(e.template).Value()
	}
	if c.Bytes((*[]byte)(&e.stranded)); c.Reading() {
		e.stranded = slices.Clone(e.stranded)
	}
	if e.ledger != nil {
		e.ledger.Stored().Code(c)
	}
	if c.Err() != nil {
		return
	}
	// The estimator comes last, so it needs neither a length nor a copy.
	rest := c.Buffer()
	if c.Reading() {
		*c = codec.Reader(nil)
		c.Fail(guard(func() error { return e.model.UnmarshalBinary(rest) }))
		return
	}
	err := guard(func() (err error) {
		rest, err = e.model.AppendBinary(rest)
		return err
	})
	*c = codec.Writer(rest)
	c.Fail(err)
}
