package record

import (
	"encoding"
	"fmt"
	"math"
	"slices"
	"unique"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/pattern"
)

// A Spec is an estimator's spec as it is stored. Equal specs have equal bytes.
type Spec string

// EncodeSpec returns the stored form of a spec.
func EncodeSpec(spec *monrov1.Spec) (Spec, error) {
	wire, err := proto.MarshalOptions{Deterministic: true}.Marshal(spec)
	return Spec(wire), err
}

// Decode undoes [EncodeSpec].
func (s Spec) Decode() (*monrov1.Spec, error) {
	spec := &monrov1.Spec{}
	return spec, proto.Unmarshal([]byte(s), spec)
}

// Meta is what the daemon knows of an estimator besides its model. Times are Unix nanoseconds.
type Meta struct {
	// What every observation touches comes first, to share a cache line.
	Incarnation uint64
	// Updated is when the latest observation arrived, and Measured the latest time that a sender has given.
	Updated, Measured int64
	// Mark is the latest of those times that was not [FarAhead] when it arrived.
	Mark                 int64
	HasMeasured, HasMark bool
	// BehindSince is the Unix second since which all covered times have been earlier than Mark, or 0 if the latest was not.
	BehindSince uint32
	// Coverage is nil until a batch has asked that repeated times be skipped.
	Coverage *Coverage

	// Imported is 0 unless the estimator came from an export.
	Created, Imported int64
	// Previous is the incarnation that a reset replaced, and ImportedBy is from [HashImport]. They make a repeat of either known.
	Previous, ImportedBy uint64
	// Template is the pattern of the one that made the estimator, or empty.
	Template string
	// Unreplayed is observations that were acknowledged, but that the model failed on at a replay.
	Unreplayed Runs
}

// An Estimator points to what a state or a snapshot is written from, or read into.
type Estimator struct {
	Meta   *Meta
	Trials *Trials // nil unless the model is an experiment
	// Model has a layout and a version of its own.
	Model interface {
		encoding.BinaryAppender
		encoding.BinaryUnmarshaler
	}
}

// AppendState adds the record of an estimator that includes the journal's records before position.
func (e Estimator) AppendState(buffer []byte, spec Spec, position uint64) ([]byte, error) {
	return seal(buffer, func(c *codec.Codec, v version) {
		c.String((*string)(&spec))
		c.Uint(&position)
		e.code(c, v)
	})
}

// ParseState reads a state into the estimator that build makes of its spec.
func ParseState(value []byte, build func(*monrov1.Spec) (Estimator, error)) (position uint64, err error) {
	err = open(value, func(c *codec.Codec, v version) {
		var stored Spec
		c.String((*string)(&stored))
		c.Uint(&position)
		spec, err := stored.Decode()
		c.Require(err == nil, "its spec does not decode")
		if e, err := build(spec); err != nil {
			c.Fail(unusable(err))
		} else {
			e.code(c, v)
		}
	})
	return position, err
}

// unusable is the error for a message that decodes, but that this build refuses.
func unusable(cause error) error {
	return fmt.Errorf("%w, or %w: %w", ErrDamaged, ErrNewerFormat, cause)
}

// AppendSnapshot adds the record that an export carries: a state without its spec and its position.
func (e Estimator) AppendSnapshot(buffer []byte) ([]byte, error) { return seal(buffer, e.code) }

// ParseSnapshot undoes AppendSnapshot.
func (e Estimator) ParseSnapshot(value []byte) error { return open(value, e.code) }

func (e Estimator) code(c *codec.Codec, v version) {
	if e.Meta.code(c, v); e.Trials != nil {
		e.Trials.code(c)
	}
	if c.Err() != nil {
		return
	}
	// The model comes last, so it needs neither a length nor a copy.
	if rest := c.Buffer(); c.Reading() {
		*c = codec.Reader(nil)
		c.Fail(e.Model.UnmarshalBinary(rest))
	} else {
		rest, err := e.Model.AppendBinary(rest)
		*c = codec.Writer(rest)
		c.Fail(err)
	}
}

func (m *Meta) code(c *codec.Codec, v version) {
	c.Uint(&m.Incarnation)
	c.Uint(&m.Previous)
	c.Uint(&m.ImportedBy)
	c.Int(&m.Created)
	c.Int(&m.Updated)
	c.Int(&m.Measured)
	c.Bool(&m.HasMeasured)
	c.Int(&m.Imported)
	if c.String(&m.Template); c.Reading() {
		c.Require(m.Template == "" || pattern.Check(m.Template) == nil, "its template is no pattern")
		m.Template = unique.Make(m.Template).Value()
	}
	if c.Bytes((*[]byte)(&m.Unreplayed)); c.Reading() {
		m.Unreplayed = slices.Clone(m.Unreplayed)
	}
	if v < spansVersion {
		m.upgradeTimes()
		return
	}
	c.Int(&m.Mark)
	c.Bool(&m.HasMark)
	codec.Bounded(c, &m.BehindSince, math.MaxUint32)
	covers := m.Coverage != nil
	if c.Bool(&covers); covers {
		if c.Reading() {
			m.Coverage = &Coverage{}
		}
		m.Coverage.code(c)
	}
}

// AppendTemplate adds the record of a template.
func AppendTemplate(buffer []byte, settings *monrov1.Template) ([]byte, error) {
	return seal(buffer, func(c *codec.Codec, _ version) {
		wire, err := proto.Marshal(settings)
		c.Fail(err)
		c.Bytes(&wire)
	})
}

// ParseTemplate gives what AppendTemplate wrote to accept, which may refuse it.
func ParseTemplate(value []byte, accept func(*monrov1.Template) error) error {
	return open(value, func(c *codec.Codec, _ version) {
		var wire []byte
		c.Bytes(&wire)
		settings := &monrov1.Template{}
		c.Require(proto.Unmarshal(wire, settings) == nil, "it does not decode")
		if err := accept(settings); err != nil {
			c.Fail(unusable(err))
		}
	})
}
