package main

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/gridsession/gridsession/gridtest"
)

var fakeCommand = command{
	name:     "fake",
	synopsis: "[--listen ADDR] [--lifetime D] [--as-latest | --as-page]",
	summary: `Serve the embedded Grid on loopback until SIGINT or SIGTERM.
It prints shell exports: its URL, API token and enclave key, and an account.
It acts as the sandbox, so every code is 000000.
By default it takes a client key in either form, as Grid did in August 2026.`,
	example: "gridsession fake --as-latest > fake.env &\nsleep 1; . ./fake.env\ngridsession login --session session.json --account $GRID_ACCOUNT_ID --sandbox",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		config := gridtest.Config{Sandbox: true}
		listen := flags.String("listen", "127.0.0.1:0", "the loopback `ADDR`; port 0 picks a free one")
		flags.DurationVar(&config.Lifetime, "lifetime", 15*time.Minute, "sessions last `D`")
		flags.BoolVar(&config.AsLatest, "as-latest", false, "act as today's Grid, which takes only compressed keys")
		flags.BoolVar(&config.AsPage, "as-page", false, "act as Grid of June 2026, which takes only uncompressed keys")
		return func(ctx context.Context) error { return fake(ctx, *listen, config) }
	},
}

func fake(ctx context.Context, address string, config gridtest.Config) error {
	host, port, err := net.SplitHostPort(address)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if ip, _ := netip.ParseAddr(host); err != nil || !ip.IsLoopback() {
		return usageError("--listen takes a loopback address and a port, such as 127.0.0.1:8080")
	}
	if config.Lifetime <= 0 {
		return usageError("--lifetime must be positive")
	}
	if config.AsLatest && config.AsPage {
		return usageError("--as-latest and --as-page are different revisions; give one at most")
	}
	ctx, stop := untilSignal(ctx)
	defer stop()
	if config.Listener, err = new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, port)); err != nil {
		return err
	}
	grid := gridtest.NewServer(config)
	defer grid.Close()

	// Both URL variables, so that one left over cannot point a test at Grid.
	var exports string
	for _, pair := range [][2]string{
		{envBaseURL, grid.URL}, {envSDKBaseURL, grid.URL}, {envEnclaveKey, grid.EnclaveKey().Uncompressed()},
		{envAccount, grid.NewAccount()[0].AccountID}, {envClientID, gridtest.ClientID}, {envClientSecret, gridtest.ClientSecret},
	} {
		exports += "export " + pair[0] + "=" + pair[1] + "\n"
	}
	if _, err := fmt.Print(exports); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}
