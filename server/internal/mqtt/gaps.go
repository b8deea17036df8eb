package mqtt

import "github.com/monro/monro/server/internal/mqtt/inbox"

// gaps find the messages that a broker has dropped from a full queue, of which MQTT tells nothing.
// Mosquitto numbers a message before it queues it, so they show as ids that were left out. The zero value is for a new connection.
type gaps struct {
	numbering inbox.Numbering
	// irregular says that the broker has gone back, so it does not number in turn.
	irregular bool
}

// before takes the id of each message that is new, and returns how many seem to be missing before it.
func (g *gaps) before(id uint16) (missing int) {
	inTurn := g.numbering.InTurn()
	skipped, back := g.numbering.Next(id)
	if g.irregular = g.irregular || back; g.irregular || !inTurn {
		return 0
	}
	return skipped
}
