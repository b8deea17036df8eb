package naming

// An Owner stands for a token, and gives nothing of it away. It is [OwnerLength] hexadecimal digits, or [Nobody].
type Owner string

const (
	// Nobody is the owner of what comes without a token.
	Nobody Owner = ""
	// OwnerLength is the bytes of any other.
	OwnerLength = 16
	// ownerFence, the unit separator, stands before and after the owner in a key.
	ownerFence = '\x1f'
)

// WriterKey joins a writer's id to its owner. Requests carry it in place of the id once
// their token has been checked, between nodes too, and writers are stored under it.
func WriterKey(owner Owner, id string) string {
	if owner == Nobody || id == "" {
		return id
	}
	return string(ownerFence) + string(owner) + string(ownerFence) + id
}

// SplitWriterKey undoes [WriterKey].
func SplitWriterKey(key string) (_ Owner, id string) {
	const end = 1 + OwnerLength
	if len(key) > end+1 && key[0] == ownerFence && key[end] == ownerFence {
		return Owner(key[1:end]), key[end+1:]
	}
	return Nobody, key
}
