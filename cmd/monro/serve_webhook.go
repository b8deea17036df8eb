package main

import (
	"github.com/spf13/pflag"

	"github.com/monro/monro/server"
)

func addWebhookFlags(*pflag.FlagSet, *server.Webhook) {}
