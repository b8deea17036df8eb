package payload

import monrov1 "github.com/monro/monro/proto/monro/v1"

const (
	// cacheBytes holds about 130,000 names of the usual length.
	cacheBytes = 16 << 20
	// entryBytes is what a known name costs beside its text: the struct and its place in the map.
	entryBytes = 88
	// maxJudgedBytes bounds the work of matching. It is more than a name may have, so that
	// a field which is somewhat too long is not complained of when it is excluded anyway.
	maxJudgedBytes = 2 * monrov1.MaxNameBytes
)

// A knownName is the name of a topic, a block or a field, with what the filter made of it.
type knownName struct {
	text string
	verdict
	// serial is the last message that gave it a reading, and index that reading's place.
	serial uint64
	index  int
}

// A nameCache saves matching and allocating a name each time that it comes.
type nameCache struct {
	filter   *filter
	known    map[string]*knownName
	bytes    int
	unjudged knownName // stands for each name of more than maxJudgedBytes
}

func newNameCache(filter *filter) nameCache {
	return nameCache{filter: filter, known: map[string]*knownName{}, unjudged: knownName{verdict: verdict{counts: true}}}
}

func (c *nameCache) find(name []byte) *knownName {
	if len(name) > maxJudgedBytes {
		return &c.unjudged
	}
	known := c.known[string(name)]
	if known == nil {
		known = &knownName{text: string(name)}
		known.verdict = c.filter.judge(known.text)
		c.known[known.text] = known
		c.bytes += entryBytes + len(name)
	}
	return known
}

// trim makes room. It is called between messages, since a repeated key is known by its entry.
// What goes is random: devices report in turn, so the least recently used name is the next one needed.
func (c *nameCache) trim() {
	if c.bytes <= cacheBytes {
		return
	}
	for name := range c.known {
		delete(c.known, name)
		if c.bytes -= entryBytes + len(name); c.bytes <= cacheBytes-cacheBytes/16 {
			return
		}
	}
}
