package payload

import (
	"fmt"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// An Outcome says whether a message gave readings, or why it gave none.
type Outcome int

// The outcomes. [Outcome.Meaning] explains each.
const (
	Decoded Outcome = iota
	Excluded
	Unreadable
	TooDeep
	TooManyFields
	Unnamed

	// Outcomes is how many there are.
	Outcomes = iota
)

var outcomeTexts = [Outcomes]struct{ word, meaning string }{
	Decoded:       {"decoded", "The message gave at least one reading."},
	Excluded:      {"excluded", "The message only says that a device is online or offline, or patterns leave out all that it holds; to count a field, include it by its full name and see that no exclude of yours matches it."},
	Unreadable:    {"unreadable", "The payload is not a number, ON or OFF, or whole JSON with a number or boolean in it; if JSON has its numbers or ON and OFF in quotes, --mqtt-strings counts those."},
	TooDeep:       {"too_deep", fmt.Sprintf("The JSON is nested more than %d deep, so none of it counts; exclude the deep part with a pattern that ends in /**.", MaxDepth)},
	TooManyFields: {"too_many_fields", fmt.Sprintf("The JSON has more than %d fields, so none of it counts; exclude its large arrays or objects with a pattern that ends in /**.", MaxFields)},
	Unnamed:       {"unnamed", fmt.Sprintf("Each reading's name would be empty or longer than %d bytes; publish under a short topic that is more than slashes, with short keys.", monrov1.MaxNameBytes)},
}

// String returns a word that will not change, for labels and logs.
func (o Outcome) String() string { return outcomeTexts[o].word }

// Meaning returns a sentence for the user, with the cure.
func (o Outcome) Meaning() string { return outcomeTexts[o].meaning }
