package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os/exec"
	"strconv"
	"strings"
)

// A redis is a server that syncs each write before it answers, as monro does.
// Its protocol is written out here because a client library would encode each command as it is sent.
type redis struct {
	*process
	rig     *rig
	address string
}

func (r *rig) redis(flags ...string) (*redis, error) {
	path, err := exec.LookPath("redis-server")
	if err != nil {
		return nil, absentError{"redis-server is not installed"}
	}
	dir, err := r.tempDir()
	if err != nil {
		return nil, err
	}
	address, err := unusedAddress()
	if err != nil {
		return nil, err
	}
	// It is spared snapshots and rewrites of its log, though monro makes its checkpoints.
	flags = append(flags, "--bind", address.IP.String(), "--port", strconv.Itoa(address.Port), "--dir", dir,
		"--appendonly", "yes", "--appendfsync", "always", "--save", "", "--auto-aof-rewrite-percentage", "0")
	p, err := r.start(exec.Command(path, flags...), func(line string) bool { return strings.Contains(line, "Ready to accept connections") })
	return &redis{p, r, address.String()}, err
}

func appendCommand(b []byte, words ...string) []byte {
	b = fmt.Appendf(b, "*%d\r\n", len(words))
	for _, word := range words {
		b = fmt.Appendf(b, "$%d\r\n%s\r\n", len(word), word)
	}
	return b
}

// A redisLink expects so many replies, each of one line, to a batch.
type redisLink struct {
	connection net.Conn
	reader     *bufio.Reader
	replies    int
}

func (s *redis) open(ctx context.Context, replies int) (*redisLink, error) {
	const bufferSize = 64 << 10
	connection, err := dialUntil(ctx, s.address)
	if err != nil {
		return nil, err
	}
	return &redisLink{connection, bufio.NewReaderSize(connection, bufferSize), replies}, nil
}

func (l *redisLink) send(batch []byte) error {
	_, err := l.connection.Write(batch)
	return err
}

func (l *redisLink) receive() error {
	for range l.replies {
		if _, err := l.reply(); err != nil {
			return err
		}
	}
	return nil
}

// reply reads a status, an integer or a string of one line.
func (l *redisLink) reply() ([]byte, error) {
	line, err := l.reader.ReadSlice('\n')
	switch {
	case err != nil:
		return nil, err
	case line[0] == '$' && line[1] != '-':
		return l.reader.ReadSlice('\n')
	case line[0] == '+' || line[0] == ':':
		return line[1:], nil
	}
	return nil, fmt.Errorf("redis answered %q", line)
}

func (s *redis) call(words ...string) (string, error) {
	ctx, cancel := context.WithTimeout(s.rig.ctx, patience)
	defer cancel()
	l, err := s.open(ctx, 1)
	if err != nil {
		return "", err
	}
	if err := l.send(appendCommand(nil, words...)); err != nil {
		return "", err
	}
	reply, err := l.reply()
	return strings.TrimSpace(string(reply)), err
}

// eachKey runs Lua for each key of a workload, and returns what that has added to total.
func (s *redis) eachKey(w workload, body string) (int, error) {
	words := []string{"EVAL", "local total = 0 for _, key in ipairs(KEYS) do " + body + " end return total", strconv.Itoa(w.estimators)}
	for i := range w.estimators {
		words = append(words, w.name(i))
	}
	total, err := s.call(words...)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(total)
}

// A recipe is one way to have Redis count a workload.
type recipe struct {
	name string
	// script, if there is one, is loaded, and commands is given its digest.
	script   string
	commands func(digest string, b batch) [][]string
	// create, if there is one, is Lua that makes key. count is Lua that adds the count of key to total.
	create, count string
}

// redisSide starts a server of its own for a recipe.
func (r *rig) redisSide(w workload, how recipe, flags ...string) (*side, error) {
	server, err := r.redis(flags...)
	if err != nil {
		return nil, err
	}
	if _, err := server.eachKey(w, how.create); err != nil {
		return nil, err
	}
	digest, err := server.call("SCRIPT", "LOAD", how.script)
	if err != nil {
		return nil, err
	}
	var replies int
	s := &sender{connections: r.connections, open: func(ctx context.Context, _ int) (link, error) { return server.open(ctx, replies) }}
	s.batches = encodeAll(w, func(b batch) (encoded []byte) {
		commands := how.commands(digest, b)
		replies = len(commands)
		for _, words := range commands {
			encoded = appendCommand(encoded, words...)
		}
		return encoded
	})
	return r.ingestSide(how.name, server.process, s, func() (int, error) { return server.eachKey(w, how.count) }), nil
}
