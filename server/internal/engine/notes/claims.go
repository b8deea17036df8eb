package notes

import (
	"context"
	"crypto/rand"
	"time"
)

const (
	// ClaimShard has the folders that can be claimed.
	ClaimShard = 0

	identityKey = "identity"
	// A folder's holder is kept under its name and this, which no key within the folder is.
	holderSuffix = "#holder"
)

// A Request is one step in the work on a folder of notes, which one holder at a time may change.
// So of several nodes only one does a job, and the next finds all that it left.
type Request struct {
	// Holder is used for one claim only.
	Folder, Holder string
	// Take claims the folder, unless another holder has made a request within Lease, and asks for its notes.
	Take  bool
	Lease time.Duration
	// Put has notes by their keys within the folder. An empty one is deleted.
	Put map[string][]byte
	// Release gives the folder up, after the changes.
	Release bool
}

// A Reply says whether the folder was the holder's. If not, nothing has changed.
type Reply struct {
	Held bool
	// These answer Take. Identity is random, and the same for as long as the store lasts.
	Identity string
	Notes    map[string][]byte
}

// A Keeper answers a request once its effect is durable. After an error, the same request may be made again.
type Keeper func(context.Context, Request) (Reply, error)

// Apply carries out a request. Any request renews its holder's claim.
func (b *Book) Apply(request Request, now time.Time) Reply {
	holderKey, prefix := request.Folder+holderSuffix, request.Folder+"/"
	if holder := string(b.Get(holderKey)); holder != request.Holder {
		renewed, ok := b.renewed[request.Folder]
		if !ok {
			renewed = b.opened
		}
		if !request.Take || holder != "" && now.Sub(renewed) < request.Lease {
			return Reply{}
		}
		b.Put(holderKey, []byte(request.Holder))
	}
	b.renewed[request.Folder] = now
	for key, value := range request.Put {
		b.Put(prefix+key, value)
	}
	if request.Release {
		b.Put(holderKey, nil)
	}
	if !request.Take {
		return Reply{Held: true}
	}
	if b.Get(identityKey) == nil {
		b.Put(identityKey, []byte(rand.Text()))
	}
	reply := Reply{Held: true, Identity: string(b.Get(identityKey)), Notes: map[string][]byte{}}
	for key, value := range b.Under(prefix) {
		reply.Notes[key[len(prefix):]] = value
	}
	return reply
}
