package server

import "github.com/monro/monro/server/internal/engine"

// Webhook is the part of a [Config] that says where alerts go.
type Webhook struct{}

func (Webhook) check() error { return nil }

func (*Server) startAlerts(*engine.Engine, Config) error { return nil }
