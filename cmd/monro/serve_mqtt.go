package main

import (
	"strings"

	"github.com/spf13/pflag"

	"github.com/monro/monro/server"
)

const mqttFlag = "mqtt"

// mqttFlags are brokers, and the settings that they share.
type mqttFlags struct {
	brokers []string
	shared  server.Subscription
}

func (m *mqttFlags) addTo(flags *pflag.FlagSet) {
	s := &m.shared
	flags.StringArrayVar(&m.brokers, mqttFlag, nil, "count the numbers that the MQTT broker at `URL` delivers: tcp://HOST:1883, or tls://; may be repeated")
	flags.StringSliceVar(&s.Topics, "mqtt-topic", nil, "subscribe only to this `FILTER`, such as 'tele/#'; may be repeated (default #)")
	flags.StringVar(&s.User, "mqtt-user", "", "log in to the broker with this `NAME`")
	flags.StringVar(&s.PasswordFile, "mqtt-password-file", "", "and with the password in `FILE`")
	flags.StringVar(&s.CAFile, "mqtt-ca", "", "trust the broker's certificate if the authority in the PEM `FILE` signed it")
	flags.StringVar(&s.CertFile, "mqtt-client-cert", "", "show the broker the certificate in the PEM `FILE`")
	flags.StringVar(&s.KeyFile, "mqtt-client-key", "", "that certificate's key, in a PEM `FILE`")
	flags.StringVar(&s.ClientID, "mqtt-client-id", "", "name the broker's session with this `ID` (default one that is kept with the data)")
	flags.StringVar(&s.Version, "mqtt-version", "", "speak this `VERSION` of MQTT: 5 or 3.1.1 (default the newer that the broker takes)")
	flags.StringSliceVar(&s.Include, "mqtt-include", nil, "count only names that match a `PATTERN`, such as '**/Temperature'; may be repeated")
	flags.StringSliceVar(&s.Exclude, "mqtt-exclude", nil, "count no name that matches a `PATTERN`, such as '**/linkquality'; may be repeated")
	flags.BoolVar(&s.NoDefaultExcludes, "mqtt-no-default-excludes", false, "count what devices publish about themselves too, such as discovery and bridge messages")
	flags.BoolVar(&s.Strings, "mqtt-strings", false, `count strings in JSON too, if they are numbers, "ON" or "OFF"`)
	flags.StringSliceVar(&s.TimeFields, "mqtt-time-field", nil, "take a reading's time from this `FIELD` of its payload; may be repeated (default its arrival)")
	flags.StringVar(&s.TimeZone, "mqtt-time-zone", "", "read such times that have no zone in this `ZONE`, such as Europe/Berlin or UTC")
	flags.StringVar(&s.Publish, "mqtt-publish", "", "publish each estimate, with its notices, to `PREFIX`/NAME")
}

func (m *mqttFlags) subscriptions(flags *pflag.FlagSet) (all []server.Subscription, err error) {
	for _, broker := range m.brokers {
		m.shared.Broker, m.shared.Source = broker, "--"+mqttFlag
		all = append(all, m.shared)
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		if len(all) == 0 && strings.HasPrefix(flag.Name, mqttFlag+"-") && flag.Value.String() != flag.DefValue {
			err = usagef("--%s, or its variable, goes with --mqtt URL; a subscription in a configuration file has its settings there", flag.Name)
		}
	})
	return all, err
}
