package server

import (
	"fmt"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/alert"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/webhook"
)

// Webhook is the part of a [Config] that says where alerts go.
type Webhook struct {
	// URL gets a JSON POST when a notice of health comes or goes. Only its scheme and host are ever shown. Default: no alerts.
	URL string
}

func (w Webhook) check() error {
	_, err := w.hook()
	return err
}

// hook is nil without a URL.
func (w Webhook) hook() (*webhook.Hook, error) {
	if w.URL == "" {
		return nil, nil
	}
	hook, err := webhook.New(w.URL)
	if err != nil {
		return nil, fmt.Errorf("--webhook %w", err)
	}
	return hook, nil
}

func (s *Server) startAlerts(live *engine.Engine, config Config) error {
	hook, err := config.Webhook.hook()
	if hook == nil {
		return err
	} else if config.Salvage {
		s.log.Info("posting no alerts, because of --salvage")
		return nil
	}
	log := s.log.With(zap.Stringer("webhook", hook))
	alerter := alert.Start(live.Shards, s.subscribers.parts, hook, log)
	s.metrics.Alerting(alerter)
	s.undo = append(s.undo, func() error {
		alerter.Stop()
		hook.Close()
		return nil
	})
	log.Info("posting alerts")
	return nil
}
