package engine

import "context"

// An Answer is what became of a batch that may not be durable yet.
type Answer[Response any] struct {
	response Response
	rounds   rounds
	later    func(context.Context) (Response, error)
}

// Later returns an answer that is still to come.
func Later[Response any](wait func(context.Context) (Response, error)) Answer[Response] {
	return Answer[Response]{later: wait}
}

// Wait returns the acknowledgement, once it is true.
func (a Answer[Response]) Wait(ctx context.Context) (Response, error) {
	if a.later != nil {
		return a.later(ctx)
	}
	return a.response, a.rounds.wait(ctx)
}

// With returns an answer that waits for the same commits as a, and then gives another response.
func (a Answer[Response]) With(response Response) Answer[Response] {
	return Answer[Response]{response: response, rounds: a.rounds}
}
