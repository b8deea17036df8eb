package server

// Access is the part of a [Config] that says who may reach a daemon. The zero value lets anybody on this machine do anything.
type Access struct {
	// CertFile and KeyFile are PEM files that turn on TLS, on both ports.
	CertFile, KeyFile string
	// ClientCAFile holds authorities, one of which must have signed every client's certificate.
	ClientCAFile string
	// TokenFile has lines of ROLE TOKEN [PREFIX].
	TokenFile string
	// AllowedHosts are names besides localhost that HTTP on loopback answers to.
	AllowedHosts []string
	// AllowUnauthenticated permits listening beyond loopback with neither tokens nor client certificates.
	AllowUnauthenticated bool
	// AllowPlaintextTokens permits listening beyond loopback with tokens but no TLS.
	AllowPlaintextTokens bool
}
