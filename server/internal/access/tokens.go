package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/monro/monro/server/internal/naming"
)

const minTokenLength = 16

// tokenSyntax is RFC 6750's b64token.
var tokenSyntax = regexp.MustCompile(`^[A-Za-z0-9._~+/-]+=*$`)

// A digest stands for a token. All have one length, so comparing them says nothing of a token's.
type digest [sha256.Size]byte

type token struct {
	digest digest
	grant  Grant
}

type tokens []token

// parseTokens reads lines of ROLE TOKEN [PREFIX]. Its errors quote nothing,
// since a token may be in any place on a line that is wrong.
func parseTokens(contents [][]byte) (*tokens, error) {
	var parsed tokens
	lineOf := map[digest]int{}
	for i, line := range strings.Split(strings.TrimPrefix(string(contents[0]), "\ufeff"), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		roleName, rest := cutWord(line)
		secret, prefix := cutWord(rest)
		t := token{sha256.Sum256([]byte(secret)), Grant{Role(slices.Index(roleNames, roleName)), prefix, ownerOf(secret)}}
		var problem string
		switch {
		case t.grant.Role < Read:
			problem = "want ROLE TOKEN [PREFIX], where the role is read, write or admin"
		case len(secret) < minTokenLength || !tokenSyntax.MatchString(secret):
			problem = fmt.Sprintf(`want a token of at least %d letters, digits or -._~+/, such as "openssl rand -hex 32" prints`, minTokenLength)
		case strings.HasPrefix(prefix, "#"), strings.Contains(prefix, " #"), strings.HasSuffix(prefix, "*"):
			problem = `want a plain prefix such as lab/, with no "*", and comments on lines of their own`
		case lineOf[t.digest] != 0:
			problem = fmt.Sprintf("the token is on line %d too; a token has one role and one prefix", lineOf[t.digest])
		}
		if problem != "" {
			return nil, fmt.Errorf("line %d: %s", i+1, problem)
		}
		parsed, lineOf[t.digest] = append(parsed, t), i+1
	}
	return &parsed, nil
}

// ownerOf is stored with the token's writers, so it must not change.
func ownerOf(secret string) naming.Owner {
	sum := sha256.Sum256([]byte("owner " + secret))
	return naming.Owner(hex.EncodeToString(sum[:])[:naming.OwnerLength])
}

func cutWord(text string) (word, rest string) {
	if end := strings.IndexFunc(text, unicode.IsSpace); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}

// find takes the same time whichever token matches, and however much of one does.
func (ts tokens) find(wanted digest) (Grant, bool) {
	found := -1
	for i := range ts {
		found = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(ts[i].digest[:], wanted[:]), i, found)
	}
	if found < 0 {
		return Grant{}, false
	}
	return ts[found].grant, true
}
