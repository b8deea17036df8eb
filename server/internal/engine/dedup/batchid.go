package dedup

import (
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A BatchID identifies a batch. Without a writer it promises nothing.
type BatchID struct {
	// Writer is a key from [naming.WriterKey].
	Writer string
	// Acknowledged is the sequence up to which the writer has had its answers, and needs no receipts.
	Sequence, Acknowledged uint64
	// Hash is of the batch's contents.
	Hash uint64
}

// Check refuses fields that do not go together.
func (id BatchID) Check() error {
	switch {
	case id.Writer != "" && id.Sequence == 0:
		return fault.InvalidRequest.Errorf("there is a writer but no sequence; number the writer's batches from 1")
	case id.Writer == "" && id.Sequence != 0:
		return fault.InvalidRequest.Errorf("there is a sequence but no writer; name the writer, or a resend would count twice")
	case id.Writer != "" && id.Acknowledged >= id.Sequence:
		return fault.InvalidRequest.Errorf("acknowledged is %d; want less than the sequence, which is %d", id.Acknowledged, id.Sequence)
	}
	_, name := naming.SplitWriterKey(id.Writer)
	return naming.CheckID("writer", name)
}
