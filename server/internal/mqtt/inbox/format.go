package inbox

import (
	"fmt"
	"math"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// docs/formats.md draws these layouts.
const (
	formatVersion = 1
	// A batch is two notes, since its marks are needed for longer.
	headKey, marksPrefix, requestsPrefix = "head", "marks/", "requests/"
	// maxListed is above the length of any list that is written.
	maxListed = 1 << 16
)

func keyOf(prefix string, batch uint64) string { return fmt.Sprintf("%s%016x", prefix, batch) }

type head struct {
	// counted is a batch up to which all have been counted.
	counted uint64
	// filters are those that the broker's session may have.
	filters []string
}

func (h *head) code(c *codec.Codec) {
	c.Version(formatVersion)
	c.Uint(&h.counted)
	codec.Resize(c, &h.filters, maxListed)
	for i := range h.filters {
		c.String(&h.filters[i])
	}
}

func (b *Batch) codeMarks(c *codec.Codec) {
	c.Version(formatVersion)
	c.Uint(&b.Number)
	codec.Resize(c, &b.Marks, maxListed)
	for i := range b.Marks {
		id := uint32(b.Marks[i].ID)
		codec.Bounded(c, &id, math.MaxUint16)
		b.Marks[i].ID = uint16(id)
		c.Uint(&b.Marks[i].Hash)
	}
}

func (b *Batch) codeRequests(c *codec.Codec) {
	c.Version(formatVersion)
	codec.Resize(c, &b.Requests, maxListed)
	for i := range b.Requests {
		wire, err := proto.Marshal(b.Requests[i])
		c.Fail(err)
		if c.Bytes(&wire); c.Reading() {
			b.Requests[i] = &monrov1.ObserveRequest{}
			c.Require(proto.Unmarshal(wire, b.Requests[i]) == nil, "a request does not decode")
		}
	}
}
