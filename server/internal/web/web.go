// Package web is the page. It is plain files that call the HTTP API, with no build step.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"time"
)

//go:embed assets
var assets embed.FS

// policy lets the page load and call only its own daemon, and never turn text into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// types are stated, since the system's table is often wrong about scripts.
var types = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

// Files returns a handler for each path. They hold no data, and so need no token.
func Files() map[string]http.Handler {
	files := map[string]http.Handler{"/assets/specs.js": file(".js", describeSpecs())}
	entries, _ := assets.ReadDir("assets") // what is embedded can be read
	for _, entry := range entries {
		name := "assets/" + entry.Name()
		content, _ := assets.ReadFile(name)
		if entry.Name() == "index.html" {
			name = ""
		}
		files["/"+name] = file(path.Ext(entry.Name()), content)
	}
	return files
}

func file(extension string, content []byte) http.Handler {
	tag := fmt.Sprintf(`"%x"`, sha256.Sum256(content))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "this is the web page; the API is under /v1", http.StatusMethodNotAllowed)
			return
		}
		w.Header().Set("Content-Type", types[extension])
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("ETag", tag)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
	})
}
