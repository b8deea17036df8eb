// Package access decides who may do what: TLS, tokens, and what a browser may send.
//
// gRPC calls are checked by their [Method]. A plain HTTP handler gets a [Grant]
// from [Policy.Authenticate], and asks it about each name or prefix.
package access

import (
	"strings"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A Role may do all that those before it may.
type Role int

// The roles. Public is that of a caller without a token.
const (
	Public Role = iota
	Read
	Write
	Admin
)

var roleNames = []string{"public", "read", "write", "admin"}

func (r Role) String() string { return roleNames[r] }

// A Grant is a caller's rights.
type Grant struct {
	Role Role
	// Prefix begins every name that the caller may touch.
	Prefix string
	// Owner keeps the caller's writers apart from those of other tokens.
	Owner naming.Owner
}

// Require refuses a caller whose role is a lesser one.
func (g Grant) Require(role Role) error {
	if g.Role < role {
		return fault.PermissionDenied.Errorf("this needs a token with the role %s, and this token's is %s", role, g.Role)
	}
	return nil
}

// Covers refuses the first name that is outside the caller's prefix.
func (g Grant) Covers(names ...string) error {
	for _, name := range names {
		if !strings.HasPrefix(name, g.Prefix) {
			return fault.PermissionDenied.Errorf("this token is for names that begin with %q, and %.255q does not", g.Prefix, name)
		}
	}
	return nil
}

// Narrow returns the prefix of those names under prefix that the caller may see, and fails if there can be none.
func (g Grant) Narrow(prefix string) (string, error) {
	if strings.HasPrefix(g.Prefix, prefix) {
		return g.Prefix, nil
	}
	return prefix, g.Covers(prefix)
}
