package monro

import "slices"

// receive matches a stream's answers to its parts. It always ends with an [*Error].
func (d *delivery) receive(s *stream) error {
	for {
		response, err := s.Recv()
		if err != nil {
			return streamFailure(err)
		}
		if reason := Reason(response.GetRejection().GetReason()); reason == errSequencePassed || reason == errSequenceReused {
			// This says nothing of what became of an earlier attempt, so it is no refusal.
			return errorf(reason, "%s", response.GetRejection().GetMessage())
		}
		d.mu.Lock()
		inTurn := len(s.waiting) > 0 && s.waiting[0].request.GetSequence() == response.GetSequence()
		if inTurn {
			s.waiting[0].answer = response
			s.waiting = slices.Delete(s.waiting, 0, 1)
		}
		d.mu.Unlock()
		if !inTurn {
			return errorf(0, "the daemon answered batch %d out of turn", response.GetSequence())
		}
		d.settling.Lock()
		for b := d.oldestIfAnswered(); b != nil; b = d.oldestIfAnswered() {
			d.settle(b)
		}
		d.settling.Unlock()
	}
}

func (d *delivery) oldestIfAnswered() *batch {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.queue) == 0 || !d.queue[0].isAnswered() {
		return nil
	}
	return d.queue[0]
}

// settle reports the refusals of the oldest batch and takes it off the queue.
func (d *delivery) settle(b *batch) {
	refused, runs := b.refusals()
	refusals := refusalsIn(&b.request, b.first, runs)
	if d.onRefusal != nil {
		for refusal := range refusals {
			d.onRefusal(refusal)
		}
	}
	d.update(func() {
		d.refused.add(refused, runs, refusals)
		d.queue = slices.Delete(d.queue, 0, 1)
		d.queuedBytes -= b.bytes
		d.lastFailure, d.progressed = nil, true
		if d.answered += uint64(b.count); d.answered < d.taken {
			d.silence.Reset(d.client.retryLimit)
		} else {
			d.silence.Stop()
		}
	})
}
