package daemontest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// An Authority signs certificates that are good for both ends of a connection on 127.0.0.1.
type Authority struct {
	// File holds its own certificate.
	File string

	t    testing.TB
	self *x509.Certificate
	key  *ecdsa.PrivateKey
}

// NewAuthority makes one that nobody else trusts.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t, self: &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}}
	a.key = a.newKey()
	a.File = a.sign(a.self, a.key)
	return a
}

// Issue returns the paths of a new certificate and of its key.
func (a *Authority) Issue() (certFile, keyFile string) {
	key := a.newKey()
	encoded, err := x509.MarshalPKCS8PrivateKey(key)
	a.must(err)
	return a.sign(&x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}, key), a.write("PRIVATE KEY", encoded)
}

func (a *Authority) newKey() *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	a.must(err)
	return key
}

func (a *Authority) sign(template *x509.Certificate, key *ecdsa.PrivateKey) string {
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	encoded, err := x509.CreateCertificate(rand.Reader, template, a.self, key.Public(), a.key)
	a.must(err)
	return a.write("CERTIFICATE", encoded)
}

func (a *Authority) write(kind string, encoded []byte) string {
	return File(a.t, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: encoded})))
}

func (a *Authority) must(err error) {
	if err != nil {
		a.t.Fatal(err)
	}
}

// File returns the path of a new file that lasts as long as the test.
func File(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
