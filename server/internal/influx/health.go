package influx

import (
	"net/http"
	"slices"
)

// Ping says that the daemon is there. Some load balancers want a 200, and get it with verbose=true.
func Ping(w http.ResponseWriter, r *http.Request) {
	if slices.Contains([]string{"", "0", "false"}, r.URL.Query().Get("verbose")) {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	writeJSON(w, http.StatusOK, map[string]string{"version": claimedVersion})
}

// Health passes unless there is a reason why writes are refused, which anybody may then see.
func Health(w http.ResponseWriter, refusal error) {
	code, status, message := http.StatusOK, "pass", "ready for writes"
	if refusal != nil {
		code, status, message = http.StatusServiceUnavailable, "fail", refusal.Error()
	}
	writeJSON(w, code, map[string]any{"name": "monro", "status": status, "message": message, "checks": []any{}, "version": claimedVersion})
}
