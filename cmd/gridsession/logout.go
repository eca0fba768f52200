package main

import (
	"context"
	"flag"
	"fmt"

	"github.com/gridsession/gridsession/filestore"
	"github.com/gridsession/gridsession/refresh"
)

var logoutCommand = command{
	name:     "logout",
	synopsis: "--session FILE [--all]",
	summary: `Revoke the session, and then remove its file.
That ends any keep on the file. If revoking fails, the file stays for another try.`,
	example: "gridsession logout --session session.json",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		path := flags.String("session", "", "the session `FILE`")
		all := flags.Bool("all", false, "revoke all of this user's sessions in the account, on any device")
		return func(ctx context.Context) error { return logout(ctx, *path, *all) }
	},
}

func logout(ctx context.Context, path string, all bool) error {
	if path == "" {
		return usageError("--session is required")
	}
	ctx, stop := untilSignal(ctx)
	defer stop()
	client, err := newAuthClient(false)
	if err != nil {
		return err
	}
	session, err := readSession(ctx, path)
	if err != nil {
		return err
	}
	revoked := false
	store, _ := filestore.New(path).(refresh.Deleter)
	err = store.Delete(ctx, func(stored refresh.Session) (err error) {
		if stored.ID != "" { // A keep may have refreshed it.
			session = stored
		}
		if all {
			err = client.RevokeAll(ctx, session)
		} else {
			err = client.Revoke(ctx, session.ID, session)
		}
		revoked = err == nil
		return err
	})
	switch {
	case err == nil:
		return printJSON(loggedOut{session.ID, all})
	case revoked:
		return fmt.Errorf("the session is revoked, but its file is left: %w", err)
	}
	return fmt.Errorf("%w; %s is kept", err, path)
}
