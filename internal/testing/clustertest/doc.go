// Package clustertest has the tests that run a cluster of real daemons on a private PostgreSQL, and break it.
package clustertest
