package pgkeeper

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/record"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

const previousSQL = `SELECT version, sealed, ended_at IS NOT NULL FROM gridsession_sessions WHERE name = $1`

// putSQL writes only over the version that was read, or over nothing if $8 is NULL.
const putSQL = `
INSERT INTO gridsession_sessions AS s (name, sealed, version, put_at, read_at, expires_at, refresh_at, due_at, blind_until)
VALUES ($1, $2, $3, now(), now(), now() + $4::interval, now() + $5::interval, now() + $6::interval, now() + $7::interval)
ON CONFLICT (name) DO UPDATE SET
	sealed = excluded.sealed, version = excluded.version, put_at = now(), read_at = now(),
	expires_at = excluded.expires_at, refresh_at = excluded.refresh_at, due_at = excluded.due_at, blind_until = excluded.blind_until,
	lease = NULL, leased_until = NULL, skipped_by = NULL, signed = 0, signed_until = NULL, failures = 0, not_before = NULL,
	doubt = false, asked_at = NULL, ended_at = NULL, ended_why = NULL
WHERE s.version = $8`

// Put stores s under name, in place of whatever was there. From then on s is the
// keeper's to refresh. It refuses a key from signer.Wrap, which cannot be stored, and
// a session that has expired.
//
// Put revokes nothing. If the session that it replaces is the same user's, a later
// [Keeper.Logout] revokes that too.
//
// It calls Grid only if s seems to have expired and Grid's clock is not known yet.
func (k *Keeper) Put(ctx context.Context, name string, s refresh.Session) error {
	if err := checkName(name); err != nil {
		return err
	}
	return about(name, k.put(ctx, name, s))
}

func (k *Keeper) put(ctx context.Context, name string, given refresh.Session) error {
	s, err := record.Of(given)
	if err != nil {
		return fmt.Errorf("%w: every replica must be able to read the key: %w", refresh.ErrInvalidInput, err)
	}
	if err := k.checkAlive(ctx, s); err != nil {
		return err
	}

	// If a refresh or another Put comes between the read and the write, its session
	// must be counted as well.
	for {
		old, err := k.readPrevious(ctx, name)
		if err != nil {
			return err
		}
		next := s.Replacing(old.session)
		written, err := k.write(ctx, name, next, old.version)
		if err != nil {
			return err
		}
		if written {
			k.reportForgotten(ctx, name, old, next)
			return nil
		}
	}
}

// previous is what a row held before a Put.
type previous struct {
	version    *int64       // nil if there was no row
	session    grid.Session // zero if there was no key, or none that this replica can read
	unreadable error
	unrevoked  bool // It had been ended, and was still to be revoked.
}

func (k *Keeper) readPrevious(ctx context.Context, name string) (previous, error) {
	var old previous
	var sealed []byte
	err := k.pool.QueryRow(ctx, previousSQL, unprepared, name).Scan(&old.version, &sealed, &old.unrevoked)
	if errors.Is(err, pgx.ErrNoRows) {
		return previous{}, nil
	}
	if err != nil || sealed == nil {
		return previous{version: old.version}, err
	}

	// A row that cannot be read must not cost the new key.
	old.session, old.unreadable = k.open(ctx, name, sealed)
	return old, nil
}

// reportForgotten says so if a Put has dropped a key that no logout will revoke, and
// its caller could not know.
func (k *Keeper) reportForgotten(ctx context.Context, name string, old previous, next grid.Session) {
	switch {
	case old.unreadable != nil:
		err := fmt.Errorf("the session that Put has replaced is left to expire: %w", old.unreadable)
		k.report(ctx, Event{Name: name, Kind: EventUnreadable, Err: err})
	case old.unrevoked && !next.SameUserAs(old.session):
		err := errors.New("the session that Put has replaced was not revoked yet, and is left to expire")
		k.report(ctx, Event{Name: name, Kind: EventFailed, Err: err, SessionID: old.session.ID})
	}
}

// write stores s, unless the row's version is no longer the one given.
func (k *Keeper) write(ctx context.Context, name string, s grid.Session, version *int64) (written bool, _ error) {
	sealed, err := k.seal(ctx, name, s)
	if err != nil {
		return false, err
	}

	// The times are worked out on Grid's clock and added to the database's, so no
	// wait for a connection may come between the two.
	conn, err := k.pool.Acquire(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Release()
	in := k.timesOf(s)
	tag, err := conn.Exec(ctx, putSQL, unprepared, name, sealed, newToken(), in.expiry, in.refresh, in.due, in.latestExpiry, version)
	return tag.RowsAffected() > 0, err
}

// newRowTimes are a new row's times, each as a duration from now.
type newRowTimes struct {
	expiry, refresh, due time.Duration

	// latestExpiry is the column blind_until. It is nil unless expiry is a guess.
	latestExpiry *time.Duration
}

func (k *Keeper) timesOf(s grid.Session) newRowTimes {
	now, known := k.grid.Clock().Read()
	lifetime := s.Facts().Lifetime(s.ExpiresAt.Sub(now))
	if s.ExpiresAt.IsZero() {
		return newRowTimes{expiry: lifetime} // It is due at once, and the refresh gives it an expiry.
	}

	var in newRowTimes
	in.expiry = min(s.ExpiresAt.Sub(now), lifetime)
	in.refresh = in.expiry - schedule.Margin(s.ID, lifetime)
	if known {
		in.due = min(in.refresh, k.config.firstLimit(now, now).at.Sub(now))
	} else {
		in.latestExpiry = &lifetime // It is due at once, for a worker to correct the guess.
	}
	return in
}

// checkAlive fails if s has expired on Grid's clock. The local one never decides.
func (k *Keeper) checkAlive(ctx context.Context, s grid.Session) error {
	now, known := k.grid.Clock().Read()
	if s.ExpiresAt.IsZero() || now.Before(s.ExpiresAt) {
		return nil
	}

	if !known {
		// It can take two challenges to set the estimate back.
		inLine, cancel := context.WithTimeout(ctx, wire.RequestTimeout)
		defer cancel()
		err := k.grid.Clock().Learn(inLine, func() error { return k.askGrid(ctx, s) })
		if errors.Is(err, refresh.ErrSessionEnded) {
			return err
		}
	}
	if k.grid.Clock().Reached(s.ExpiresAt) {
		return ended(whyExpired)
	}
	return nil
}

// Delete forgets name, which need not exist, without revoking its session.
// [Keeper.Logout] revokes it.
func (k *Keeper) Delete(ctx context.Context, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	_, err := k.pool.Exec(ctx, `DELETE FROM gridsession_sessions WHERE name = $1`, unprepared, name)
	return about(name, err)
}

// newToken returns a version or a lease. A counter would repeat after a Delete.
func newToken() int64 { return rand.Int64() } //nolint:gosec // It must be unique, not secret.
