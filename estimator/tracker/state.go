package tracker

import (
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Version 1 of the state has no audit, and its default has no trend or health of its own.
const stateVersion = 2

// Size is about the most bytes that it will hold.
func (t *Tracker) Size() int {
	size := heap.Of[Tracker](1) + heap.Of[more](1)
	if t.method() != nil {
		size += t.method().size()
	}
	return size
}

// AppendBinary saves the state.
func (t *Tracker) AppendBinary(b []byte) ([]byte, error) {
	if t.method() != nil {
		return codec.Append(b, t.code)
	}
	c := codec.Writer(b) // with no interface in the way, it is not allocated
	c.Version(stateVersion)
	t.constant.code(&c)
	t.codeAudit(&c)
	return c.Buffer(), c.Err()
}

// UnmarshalBinary restores a saved state.
func (t *Tracker) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Tracker) code(c *codec.Codec) {
	version := c.Version(stateVersion)
	if t.method() == nil {
		t.constant.code(c)
	} else {
		t.method().code(c, version)
	}
	if version > 1 {
		t.codeAudit(c)
	}
}

func (t *Tracker) codeAudit(c *codec.Codec) {
	if t.more != nil {
		t.more.audit.Code(c)
		return
	}
	var audit timing.Audit
	if audit.Code(c); audit != (timing.Audit{}) {
		t.more = &more{audit: audit}
	}
}
