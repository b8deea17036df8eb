// Package pgtest runs a private PostgreSQL from its binaries, on a free loopback port.
package pgtest

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/monro/monro/internal/testing/prerequisite"
)

// ErrAbsent means that PostgreSQL is not installed.
var ErrAbsent = errors.New("no initdb on the PATH or under /usr/lib/postgresql")

// A Server is a PostgreSQL with its default settings. It must be closed.
type Server struct {
	// Address is its host:port.
	Address string

	binaries, dir string
	// owner runs the binaries, which refuse to run as root. It is nil for this process's user.
	owner     *user.User
	databases atomic.Int64
}

// New makes a server and starts it.
func New() (*Server, error) {
	return newServer("initdb", "--username=monro", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
}

// newServer has a program fill the data directory.
func newServer(program string, args ...string) (_ *Server, err error) {
	s := &Server{}
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is well formed
	if onPath, err := exec.LookPath("initdb"); err == nil && len(found) == 0 {
		found = append(found, onPath)
	}
	if len(found) == 0 {
		return nil, ErrAbsent
	}
	s.binaries = filepath.Dir(found[len(found)-1])
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s.Address = free.Addr().String()
	if s.dir, err = os.MkdirTemp("", "monro-postgres-"); err == nil && os.Geteuid() == 0 {
		err = s.disown()
	}
	if err == nil {
		_, err = s.Run(program, append(args, "--pgdata", s.dataDir())...)
	}
	if err = cmp.Or(err, free.Close()); err == nil {
		err = s.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	return s, nil
}

func (s *Server) dataDir() string { return filepath.Join(s.dir, "data") }

func (s *Server) disown() (err error) {
	if s.owner, err = user.Lookup("nobody"); err != nil {
		return err
	}
	uid, _ := strconv.Atoi(s.owner.Uid) // on Unix it is a number
	return os.Chown(s.dir, uid, -1)
}

// ForTest returns a server that lasts as long as the test, which is skipped if there can be none.
func ForTest(t testing.TB) *Server {
	t.Helper()
	s, err := New()
	if errors.Is(err, ErrAbsent) {
		prerequisite.Missing(t, "postgres", err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// Run runs one of PostgreSQL's programs against the server, and returns what it prints.
func (s *Server) Run(program string, args ...string) (string, error) {
	command := exec.Command(filepath.Join(s.binaries, program), args...)
	host, port, _ := net.SplitHostPort(s.Address)
	// LANGUAGE has no effect until lc_messages is other than C, and then spares a test the need for a German locale.
	command.Dir, command.Env = s.dir, []string{"PGDATA=" + s.dataDir(), "PGHOST=" + host, "PGPORT=" + port, "PGUSER=monro", "LANGUAGE=de"}
	runAs(command, s.owner)
	output, err := command.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return string(output), nil
}

// Start starts a server that has been stopped, and returns once it takes connections.
func (s *Server) Start() error {
	_, err := s.Run("pg_ctl", "start", "--log", filepath.Join(s.dir, "log"), "--options", "-h 127.0.0.1 -k ''")
	return err
}

// Stop ends every session, and shuts the server down cleanly.
func (s *Server) Stop() error {
	_, err := s.Run("pg_ctl", "stop", "--mode=fast")
	return err
}

// Crash ends the server at once, so that its next start must recover.
func (s *Server) Crash() error {
	_, err := s.Run("pg_ctl", "stop", "--mode=immediate")
	return err
}

// NewDatabase makes an empty one, and returns its URL.
func (s *Server) NewDatabase() (string, error) {
	name := fmt.Sprint("monro", s.databases.Add(1))
	_, err := s.Run("createdb", name)
	return fmt.Sprintf("postgres://monro@%s/%s?sslmode=disable", s.Address, name), err
}

// Close ends the server, and removes its files.
func (s *Server) Close() {
	_ = s.Crash() // it may be stopped already
	_ = os.RemoveAll(s.dir)
}
