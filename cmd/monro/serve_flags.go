package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/monro/monro/server"
)

// chooseStorage lets a flag override the variables of the other two, as it does its own.
func chooseStorage(flags *pflag.FlagSet, config *server.Config) error {
	if flags.Changed("data") || flags.Changed("postgres") || flags.Changed("ephemeral") && config.Ephemeral {
		config.Ephemeral = config.Ephemeral && flags.Changed("ephemeral")
		for name, value := range map[string]*string{"data": &config.DataDir, "postgres": &config.Cluster.Postgres} {
			if !flags.Changed(name) {
				*value = ""
			}
		}
	}
	chosen := slices.DeleteFunc([]bool{config.DataDir != "", config.Cluster.Postgres != "", config.Ephemeral}, func(given bool) bool { return !given })
	if len(chosen) != 1 {
		return usagef("give either --data DIR, to keep estimators on disk, or --ephemeral, to keep nothing, or --postgres URL, for a cluster")
	}
	return nil
}

func addClusterFlags(flags *pflag.FlagSet, cluster *server.Cluster) {
	flags.StringVar(&cluster.PeerAddress, "peer-listen", "", "serve other nodes on `HOST:PORT` (default a free port, on the host of --listen)")
	flags.StringVar(&cluster.Advertise, "advertise", "", "tell other nodes to reach that at this `HOST` or HOST:PORT")
	flags.DurationVar(&cluster.Lease, "node-lease", server.DefaultLease, "lose the node's shards after this `TIME` without the database")
	flags.BoolVar(&cluster.AllowFullPageWritesOff, "allow-full-page-writes-off", false, "accept a database with that setting off, on a file system that never tears a page")
}

func addAccessFlags(flags *pflag.FlagSet, access *server.Access) {
	flags.StringVar(&access.CertFile, "tls-cert", "", "serve TLS on both ports, with the certificate in the PEM `FILE`")
	flags.StringVar(&access.KeyFile, "tls-key", "", "that certificate's key, in a PEM `FILE`")
	flags.StringVar(&access.ClientCAFile, "tls-client-ca", "", "require client certificates, signed by an authority in the PEM `FILE`")
	flags.StringVar(&access.TokenFile, "tokens", "", "require a token from `FILE`, whose lines are: read|write|admin TOKEN [PREFIX]")
	flags.StringSliceVar(&access.AllowedHosts, "allow-host", nil, "let HTTP on loopback answer to this `NAME` too, for a reverse proxy")
	flags.BoolVar(&access.AllowUnauthenticated, "allow-unauthenticated", false, "listen beyond loopback with neither tokens nor client certificates")
	flags.BoolVar(&access.AllowPlaintextTokens, "allow-plaintext-tokens", false, "listen beyond loopback with tokens but no TLS")
}

func addLimitFlags(flags *pflag.FlagSet, limits *server.Limits) {
	defaults := server.DefaultLimits()
	fixed := func(usage string, n int) string { return fmt.Sprintf("%s (default %d)", usage, n) }
	scaled := func(usage string, most any) string {
		return fmt.Sprintf("%s (default %v, or less in little memory)", usage, most)
	}
	flags.Var((*countFlag)(&limits.Estimators), "max-estimators", fixed("hold at most `N` estimators", defaults.Estimators))
	flags.Var((*sizeFlag)(&limits.Memory), "max-memory", "let estimators take this `SIZE`, such as 2GiB (default a third of what the process may use)")
	flags.Var((*sizeFlag)(&limits.HistoryMemory), "max-history-memory", scaled("let the history that charts show take this `SIZE`", (*sizeFlag)(&defaults.HistoryMemory)))
	flags.Var((*countFlag)(&limits.Writers), "max-writers", fixed("remember at most `N` writers on each shard", defaults.Writers))
	flags.Var((*countFlag)(&limits.Watchers), "max-watchers", fixed("serve at most `N` watches", defaults.Watchers))
	flags.Var((*countFlag)(&limits.Connections), "max-connections", scaled("keep at most `N` connections on each port", defaults.Connections))
	flags.Var((*countFlag)(&limits.Streams), "max-streams", scaled("keep at most `N` streams open", defaults.Streams))
	flags.Var((*countFlag)(&limits.Requests), "max-requests", scaled("serve at most `N` other requests at once", defaults.Requests))
	flags.Var((*sizeFlag)(&limits.RequestMemory), "max-request-memory", scaled("let requests in flight take this `SIZE`", (*sizeFlag)(&defaults.RequestMemory)))
	flags.Var((*sizeFlag)(&limits.DiskReserve), "disk-reserve", "refuse writes with less than this `SIZE` free (default 512 MiB, or a quarter of a small disk)")
	flags.DurationVar(&limits.ClientTimeout, "client-timeout", defaults.ClientTimeout, "drop a client that stalls for this `TIME` in a request or a reply")
}

// A countFlag is above 0, since 0 could be meant as none, as no limit or as the default.
type countFlag int

func (c *countFlag) Type() string   { return "int" }
func (c *countFlag) String() string { return strconv.Itoa(int(*c)) }

func (c *countFlag) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n <= 0 {
		return fmt.Errorf("want a whole number from 1 to %d", math.MaxInt32)
	}
	*c = countFlag(n)
	return nil
}

// A sizeFlag is bytes, written with a unit.
type sizeFlag int64

func (s *sizeFlag) Type() string { return "size" }

func (s *sizeFlag) String() string {
	if *s == 0 {
		return "0" // which keeps a default out of the help
	}
	return humanize.IBytes(uint64(*s))
}

func (s *sizeFlag) Set(text string) error {
	bytes, err := humanize.ParseBytes(text)
	// Less than 1 kB is a unit left out.
	if err != nil || bytes < humanize.KByte || bytes > math.MaxInt64 || strings.Contains(text, ",") {
		return errors.New("want a size such as 512MiB or 2GiB")
	}
	*s = sizeFlag(bytes)
	return nil
}
