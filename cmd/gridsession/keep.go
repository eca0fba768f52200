package main

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"os"

	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

var keepCommand = command{
	name:     "keep",
	synopsis: "--session FILE [--client-held | --sealed]",
	summary: `Keep the session alive until SIGINT or SIGTERM.
It logs which session it keeps, and then one line for each refresh or failure.
It exits 3 if the session ends.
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
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	t.config.Logger = log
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
			return nil // It was told to stop while it waited for the lock.
		}
		return err
	}
	announce(ctx, log, store)

	select {
	case <-ctx.Done():
	case err = <-ended:
	}
	return errors.Join(err, keeper.Close())
}

// announce logs which session is being kept, since its refresh may be ten minutes away.
func announce(ctx context.Context, log *slog.Logger, store refresh.Store) {
	session, err := store.Load(ctx)
	if err != nil {
		return // The keeper reports the store's failures.
	}

	expiry := slog.Time("expiresAt", session.ExpiresAt)
	if session.ExpiresAt.IsZero() {
		expiry = slog.String("expiresAt", "unknown")
	}
	log.InfoContext(ctx, "keeping the session alive until stopped", "id", wire.Printable(session.ID), expiry)
}
