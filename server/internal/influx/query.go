package influx

import (
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
)

const (
	maxQueryBytes, maxStatements = 64 << 10, 100
	// ownDatabase is what SHOW DATABASES lists. A write may name any.
	ownDatabase = "monro"
)

var (
	// statementText runs up to a semicolon that is not in quotes.
	statementText = regexp.MustCompile(`(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^;])+`)
	// Clients prepare a place for their points with these, before they write.
	preparation   = regexp.MustCompile(`(?i)^(CREATE\s+DATABASE|(CREATE|ALTER)\s+RETENTION\s+POLICY)(\s+\S|")`)
	showDatabases = regexp.MustCompile(`(?i)^SHOW\s+DATABASES$`)
	showPolicies  = regexp.MustCompile(`(?i)^SHOW\s+RETENTION\s+POLICIES\b`)
)

// A result answers one statement.
type result struct {
	Statement int     `json:"statement_id"`
	Series    []table `json:"series,omitempty"`
}

type table struct {
	Name    string   `json:"name,omitempty"`
	Columns []string `json:"columns"`
	Values  [][]any  `json:"values"`
}

// Query answers what clients of version 1 ask before they write. It changes nothing, and tells of no data.
func (h *Handler) Query(grant access.Grant, w http.ResponseWriter, r *http.Request) {
	parameters, err := h.queryParameters(w, r)
	var results []result
	if err == nil {
		results, err = answer(grant, parameters)
	}
	if err != nil {
		V1.WriteError(w, r, err)
		return
	}
	writeJSON(w, http.StatusOK, map[string]any{"results": results})
}

// queryParameters joins those of a form to those of the address.
func (h *Handler) queryParameters(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	text := r.URL.RawQuery
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType == "application/x-www-form-urlencoded" && r.ContentLength != 0 {
		account := h.Bodies.Budget.Open()
		defer account.Close()
		form, err := h.Bodies.Read(w, r, account)
		if err != nil {
			return nil, err
		}
		text = string(form[:min(len(form), maxQueryBytes)]) + "&" + text
	}
	if len(text) > maxQueryBytes {
		return nil, fault.InvalidRequest.Errorf("the query is too long; want at most %d bytes", maxQueryBytes)
	}
	// Statements that are typed by hand may have a bare semicolon between them.
	parameters, err := url.ParseQuery(strings.ReplaceAll(text, ";", "%3B"))
	if err != nil {
		return nil, fault.InvalidRequest.Errorf("the parameters are malformed: %v", err)
	}
	return parameters, nil
}

func answer(grant access.Grant, parameters url.Values) (results []result, _ error) {
	for _, statement := range statementText.FindAllString(parameters.Get("q"), -1) {
		answered := result{Statement: len(results)}
		switch statement = strings.TrimSpace(statement); {
		case statement == "":
			continue
		case len(results) == maxStatements:
			return nil, fault.InvalidRequest.Errorf("the query has too many statements; want at most %d", maxStatements)
		case preparation.MatchString(statement):
			// A sender with a reader's token hears of that at its start.
			if err := grant.Require(access.Write); err != nil {
				return nil, err
			}
		case showDatabases.MatchString(statement):
			answered.Series = []table{databases(parameters.Get("db"))}
		case showPolicies.MatchString(statement):
			answered.Series = []table{{Columns: []string{"name", "duration", "shardGroupDuration", "replicaN", "default"}, Values: [][]any{{"autogen", "0s", "168h0m0s", 1, true}}}}
		default:
			// Only its first word is repeated, since the rest may hold a password.
			return nil, fault.InvalidRequest.Errorf(
				"monro keeps estimates and not points, so it cannot run this %.20q statement; read them with GET /v1/estimates. Here it takes only what senders ask at their start, such as CREATE DATABASE and SHOW DATABASES",
				strings.Fields(statement)[0])
		}
		results = append(results, answered)
	}
	if len(results) == 0 {
		return nil, fault.InvalidRequest.Errorf(`the parameter "q" is missing or empty; want a statement such as CREATE DATABASE x, in the address or in a form`)
	}
	return results, nil
}

// databases includes the one that the client means to use, since it may be checking that it exists.
func databases(named string) table {
	listed := table{Name: "databases", Columns: []string{"name"}, Values: [][]any{{ownDatabase}}}
	if !slices.Contains([]string{"", ownDatabase}, named) {
		listed.Values = append(listed.Values, []any{named})
	}
	return listed
}
