// Package peerv1 is what the nodes of a cluster say to each other.
package peerv1

//go:generate go -C ../../../.. tool -modfile=tools/buf.mod buf generate --template server/internal/cluster/buf.gen.yaml
