package server

import "github.com/cockroachdb/pebble/v2/vfs"

// OnDisk returns the configuration with its store on fs, and with checkpoints in pieces of about pieceBytes.
func (c Config) OnDisk(fs vfs.FS, pieceBytes int) Config {
	c.fs, c.pieceBytes = fs, pieceBytes
	return c
}
