package usage

import (
	"context"
	"errors"
)

// A Room is where the replies of one call are charged while they are built. What is still held when the call ends is given back.
type Room interface {
	// Reserve may wait for the bytes, and fails if there is no room for them.
	Reserve(ctx context.Context, bytes int64) error
	// TryReserve never waits.
	TryReserve(bytes int64) bool
	// Hold charges for what exists already, and so cannot be refused.
	Hold(bytes int64)
	Release(bytes int64)
	// AwaitClient returns once the client has taken nearly all that was sent, so that nothing is built only to wait.
	AwaitClient(ctx context.Context) error
}

type roomKey struct{}

// WithRoom has a call's replies charged.
func WithRoom(ctx context.Context, room Room) context.Context {
	return context.WithValue(ctx, roomKey{}, room)
}

// RoomOf returns a call's room. The daemon's own calls have no bound.
func RoomOf(ctx context.Context) Room {
	if room, ok := ctx.Value(roomKey{}).(Room); ok {
		return room
	}
	return unbounded{}
}

type unbounded struct{}

func (unbounded) Reserve(context.Context, int64) error { return nil }
func (unbounded) TryReserve(int64) bool                { return true }
func (unbounded) Hold(int64)                           {}
func (unbounded) Release(int64)                        {}
func (unbounded) AwaitClient(context.Context) error    { return nil }

// ErrNoRoom is how [Draft.Admit] stops an item from being built.
var ErrNoRoom = errors.New("there is no room for the item just now")

// A Draft is the charge for one message, which is built item by item.
type Draft struct {
	room Room
	// kept is for the items so far, and spare for building the next. lacking is what Admit could not get.
	kept, spare, lacking int64
}

// NewDraft begins a message of the call.
func NewDraft(ctx context.Context) *Draft { return &Draft{room: RoomOf(ctx)} }

// Admit is told the most that building an item can take. It never waits, so it may be called under a lock.
func (d *Draft) Admit(bytes int64) error {
	if d.lacking = bytes - d.spare; d.lacking <= 0 {
		return nil
	} else if !d.room.TryReserve(d.lacking) {
		return ErrNoRoom
	}
	d.spare = bytes
	return nil
}

// Insist calls build, which calls Admit, and after [ErrNoRoom] waits for room and calls it again.
func (d *Draft) Insist(ctx context.Context, build func() error) error {
	for {
		if err := build(); !errors.Is(err, ErrNoRoom) {
			return err
		}
		if err := d.room.Reserve(ctx, d.lacking); err != nil {
			return err
		}
		d.spare += d.lacking
	}
}

// Keep is told what the item that was admitted takes, now that it is built.
func (d *Draft) Keep(bytes int64) {
	if d.kept, d.spare = d.kept+bytes, d.spare-bytes; d.spare < 0 {
		d.room.Hold(-d.spare)
		d.spare = 0
	}
}

// Discard gives everything back, once a stream has sent the message. The draft may then be used for the next.
func (d *Draft) Discard() {
	d.room.Release(d.kept + d.spare)
	d.kept, d.spare = 0, 0
}
