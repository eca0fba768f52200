package main

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"os"

	"github.com/gridsession/gridsession/refresh"
)

var keepCommand = command{
	name:     "keep",
	synopsis: "--session FILE [--client-held | --sealed]",
	summary: `Keep the session alive until SIGINT or SIGTERM.
It logs one line for each refresh or failure, and exits 3 if the session ends.
Any number of processes may keep one file.`,
	example: "gridsession keep --session session.json &",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		target := declareTarget(flags)
		return func(ctx context.Context) error { return keep(ctx, target) }
	},
}

func keep(ctx context.Context, t *target) error {
	ctx, stop := untilSignal(ctx)
	defer stop()
	t.config.Logger = slog.New(slog.NewTextHandler(os.Stderr, nil))
	client, store, err := t.open(ctx)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	keeper, err := refresh.NewKeeper(ctx, client, refresh.Session{}, refresh.KeeperConfig{
		Store:   store,
		OnEnded: func(err error) { ended <- err },
	})
	if err != nil {
		if ctx.Err() != nil {
			return nil // Told to stop while waiting for the lock.
		}
		return err
	}
	select {
	case <-ctx.Done():
	case err = <-ended:
	}
	return errors.Join(err, keeper.Close())
}
