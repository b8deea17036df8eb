package main

import (
	"fmt"
	"io"
	"net/http"
	_ "net/http/pprof" // fills the default mux, which only --profiling serves
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zapgrpc"
	"google.golang.org/grpc/grpclog"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/configfile"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/server"
)

const defaultHTTPAddress = "127.0.0.1:1952"

func newServeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon",
		Long: `Run the daemon, with --data to keep estimators on disk, --postgres to share them
with other nodes, or --ephemeral to keep nothing. It logs to standard error.
SIGTERM or Ctrl-C makes it finish the work in hand, save and exit.`,
		Example: `  monro serve --data ./data
  monro serve --data ./data --mqtt tcp://broker:1883 --webhook https://hooks.example/monro
  monro serve --ephemeral --listen 127.0.0.1:7000 --http 127.0.0.1:7001
  monro serve --data ./data --listen :1951 --tls-cert cert.pem --tls-key key.pem --tokens tokens.txt`,
		SuggestFor:        []string{"start", "daemon"},
		Args:              serveArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var config server.Config
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&config.DataDir, "data", "", "keep estimators in `DIR`, which is made if need be")
	flags.BoolVar(&config.Ephemeral, "ephemeral", false, "keep estimators in memory only")
	flags.StringVar(&config.Cluster.Postgres, "postgres", "", "keep estimators in the database at `URL`, as one node of a cluster")
	flags.StringVar(&config.GRPCAddress, "listen", monro.DefaultAddress, "serve gRPC on `HOST:PORT`")
	flags.StringVar(&config.HTTPAddress, "http", defaultHTTPAddress, "serve HTTP on `HOST:PORT`")
	flags.IntVar(&config.Shards, "shards", 0, fmt.Sprintf("give a new data directory or database `N` shards (default %d)", server.DefaultShards))
	flags.BoolVar(&config.Salvage, "salvage", false, "serve what can be read of a damaged data directory or database, and take no writes")
	configFile := flags.String("config", "", "take templates, estimators and MQTT subscriptions from the YAML `FILE`")
	flags.BoolFunc("influx-only-newer", "skip late line protocol points too, and not just resent ones; with =false, skip none", func(text string) error {
		onlyNewer, err := strconv.ParseBool(text)
		config.InfluxOnlyNewer = &onlyNewer
		return err
	})
	var mqtt mqttFlags
	mqtt.addTo(flags)
	addWebhookFlags(flags, &config.Webhook)
	addClusterFlags(flags, &config.Cluster)
	addAccessFlags(flags, &config.Access)
	addLimitFlags(flags, &config.Limits)
	profiling := flags.Bool("profiling", false, "serve Go's profiles at /debug/pprof/, to admins without a prefix")
	level := flags.String("log-level", "info", "log from this `LEVEL` up: debug, info, warn or error")
	format := flags.String("log-format", "text", "log in this `FORMAT`: text or json")
	flags.VisitAll(func(flag *pflag.Flag) { fromEnvironment(flags, flag.Name) })
	completeWords(command, "log-level", "debug", "info", "warn", "error")
	completeWords(command, "mqtt-version", "5", "3.1.1")
	completeWords(command, "log-format", "text", "json")

	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		if err := chooseStorage(flags, &config); err != nil {
			return err
		}
		if *profiling {
			config.Profiler = http.DefaultServeMux
		}
		if config.Subscriptions, err = mqtt.subscriptions(flags); err != nil {
			return err
		}
		if *configFile != "" {
			declared, err := configfile.Read(*configFile)
			if err != nil {
				return err
			}
			config.Declarations, config.Subscriptions = declared.Declarations, append(config.Subscriptions, declared.Subscriptions...)
		}
		if config.Logger, err = newLogger(command.ErrOrStderr(), *level, *format); err != nil {
			return err
		}
		// gRPC and its gateway would log their errors in a format of their own.
		grpclog.SetLoggerV2(zapgrpc.NewLogger(config.Logger.Named("grpc").WithOptions(zap.IncreaseLevel(max(zap.ErrorLevel, config.Logger.Level())))))
		config.Limits = fitProcess(config.Limits, config.Logger)
		go paceCollector(command.Context())
		daemon, err := server.Start(command.Context(), config)
		if err != nil && command.Context().Err() != nil {
			return nil // stopped during recovery, which changes nothing
		} else if err != nil {
			return err
		}
		select {
		case <-command.Context().Done():
			return daemon.Close()
		case err := <-daemon.Failed():
			_ = daemon.Close() // whatever it says follows from the failure
			return err
		}
	}
	return command
}

// serveArguments knows what people try in place of --data.
func serveArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("%q follows no flag; if it is the data directory, want: monro serve --data %s", args[0], render.Word(args[0]))
	}
	return nil
}

func newLogger(stderr io.Writer, level, format string) (*zap.Logger, error) {
	least, err := zapcore.ParseLevel(level)
	if err != nil {
		return nil, usagef("--log-level is %q; want debug, info, warn or error", level)
	}
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewJSONEncoder(config)
	if format == "text" {
		encoder = zapcore.NewConsoleEncoder(config)
	} else if format != "json" {
		return nil, usagef("--log-format is %q; want text or json", format)
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(stderr)), least)), nil
}
