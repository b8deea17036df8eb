package access

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/monro/monro/server/internal/fault"
)

var crossOrigin http.CrossOriginProtection

// CheckOrigin refuses a write that a page from elsewhere has made a browser send.
func CheckOrigin(r *http.Request) error {
	if crossOrigin.Check(r) != nil {
		return fault.PermissionDenied.Errorf("a web page from another origin may not write here")
	}
	return nil
}

// CheckHost is for a port on loopback. It refuses a page that has had its own name
// resolve to this machine (DNS rebinding), which a browser takes for the same origin.
func (p *Policy) CheckHost(r *http.Request) error {
	host := hostName(r.Host)
	if host == "" || strings.HasSuffix("."+host, ".localhost") || net.ParseIP(host).IsLoopback() || slices.Contains(p.hosts, host) {
		return nil
	}
	return fault.PermissionDenied.Errorf("the Host %.255q is not this machine; use localhost or, behind a proxy, give the daemon --allow-host", host)
}

func hostName(hostPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostPort}).Hostname()), ".")
}
