package alert

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/apijson"
)

const idBytes = 12

// endings have the reason and the message of each cause that clears an alarm.
var endings = map[cause]struct{ reason, message string }{
	recovered: {"recovered", "The notice has gone."},
	replaced:  {"replaced", "The estimator was reset or replaced."},
	deleted:   {"deleted", "The estimator was deleted."},
}

// alertJSON is one of a post's alerts. Receivers rely on its fields.
type alertJSON struct {
	ID       string          `json:"id"`
	Name     string          `json:"name"`
	Code     string          `json:"code"`
	State    string          `json:"state"`
	Reason   string          `json:"reason,omitempty"`
	Flapping bool            `json:"flapping,omitempty"`
	Message  string          `json:"message"`
	Time     time.Time       `json:"time"`
	Estimate json.RawMessage `json:"estimate,omitempty"`
}

func (e entry) state() string {
	if e.cause == noticed {
		return "raised"
	}
	return "cleared"
}

// id comes only from what is stored, so it is the same at every attempt, on any node.
func (e entry) id() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s\n%s\n%d", e.name, e.code, e.time))
	return hex.EncodeToString(sum[:idBytes])
}

// encode returns the JSON of each of one estimator's entries, and their size in a list. The estimate may be nil.
func encode(entries []entry, estimate *monrov1.Estimate) (encoded [][]byte, size int) {
	var shown json.RawMessage
	if estimate != nil {
		// An alert is worth sending even without an estimate that cannot be encoded.
		if text, err := apijson.Options.Marshal(estimate); err == nil {
			shown = text
		}
	}
	for _, e := range entries {
		alert := alertJSON{
			ID: e.id(), Name: e.name, Code: string(e.code), State: e.state(), Flapping: e.flapping,
			Message: e.message, Time: time.Unix(0, e.time).UTC(), Estimate: shown,
		}
		if ending, ends := endings[e.cause]; ends {
			alert.Reason, alert.Message = ending.reason, ending.message
		}
		text, _ := json.Marshal(alert) // no field of it can fail
		encoded, size = append(encoded, text), size+len(text)+len(",")
	}
	return encoded, size
}

func (p *post) body() []byte {
	text, _ := json.Marshal(summarize(p.entries)) // a string cannot fail
	return slices.Concat([]byte(`{"text":`), text, []byte(`,"alerts":[`), bytes.Join(p.encoded, []byte(",")), []byte("]}\n"))
}
