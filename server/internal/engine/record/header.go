package record

import "github.com/monro/monro/internal/codec"

// MaxOutages is how many outages a header can hold.
const MaxOutages = 64

// A Header is what a shard stores of itself.
type Header struct {
	// LastIncarnation is the highest that has been given out.
	LastIncarnation uint64
	// WritersThrough is the first position of the journal that the stored writers do not include.
	WritersThrough uint64
	Uptime         Uptime
}

// Uptime is when a shard was served. Times are Unix nanoseconds.
type Uptime struct {
	// Alive is the time up to which outages are known.
	Alive   int64
	Outages []Outage // oldest first
}

// An Outage is a time in which no writes were taken.
type Outage struct{ From, To int64 }

// Append adds the record.
func (h *Header) Append(buffer []byte) ([]byte, error) { return seal(buffer, h.code) }

// Parse undoes Append.
func (h *Header) Parse(value []byte) error { return open(value, h.code) }

func (h *Header) code(c *codec.Codec, _ version) {
	c.Uint(&h.LastIncarnation)
	c.Uint(&h.WritersThrough)
	c.Int(&h.Uptime.Alive)
	codec.Resize(c, &h.Uptime.Outages, MaxOutages)
	for i := range h.Uptime.Outages {
		c.Int(&h.Uptime.Outages[i].From)
		c.Int(&h.Uptime.Outages[i].To)
	}
}
