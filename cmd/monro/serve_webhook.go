package main

import (
	"github.com/spf13/pflag"

	"github.com/monro/monro/server"
)

func addWebhookFlags(flags *pflag.FlagSet, webhook *server.Webhook) {
	flags.StringVar(&webhook.URL, "webhook", "", "post JSON to `URL` when an estimator turns stuck, silent or otherwise unwell, and when it recovers")
}
