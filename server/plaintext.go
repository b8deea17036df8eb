package server

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"google.golang.org/grpc/credentials"
)

// httpOpenings are how requests of HTTP/1 begin. HTTP/2, and so gRPC, begins with "PRI".
var httpOpenings = []string{"GET", "POS", "DEL", "HEA"}

const wrongPort = "This is monro's gRPC port. Use its HTTP port, which is set by --http and is 1952 by default.\n"

// signposted is plain text that tells curl or a browser of the HTTP port, where gRPC would answer in binary.
type signposted struct {
	credentials.TransportCredentials
}

// ServerHandshake runs under gRPC's deadline for a handshake.
func (s signposted) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	opening := make([]byte, len(httpOpenings[0]))
	if _, err := io.ReadFull(conn, opening); err != nil {
		return nil, nil, err
	}
	if !slices.Contains(httpOpenings, string(opening)) {
		return s.TransportCredentials.ServerHandshake(&peeked{conn, opening})
	}
	fmt.Fprintf(conn, "HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nContent-Length: %d\r\nConnection: close\r\n\r\n%s", len(wrongPort), wrongPort)
	_, _ = io.CopyN(io.Discard, conn, maxHeaderBytes) // to close with the request unread could cut the answer off
	return nil, nil, errors.New("a request of HTTP/1 came to the gRPC port")
}

// A peeked connection gives its first bytes again.
type peeked struct {
	net.Conn
	unread []byte
}

func (p *peeked) Read(buffer []byte) (int, error) {
	if len(p.unread) == 0 {
		return p.Conn.Read(buffer)
	}
	n := copy(buffer, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}
