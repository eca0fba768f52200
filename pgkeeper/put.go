package pgkeeper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/record"
	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/refresh"
)

const putSQL = `
INSERT INTO gridsession_sessions (name, sealed, version, put_at, read_at, expires_at, refresh_at, due_at, blind_until)
VALUES ($1, $2, $3, now(), now(), now() + $4::interval, now() + $5::interval, now() + $6::interval, now() + $7::interval)
ON CONFLICT (name) DO UPDATE SET
	sealed = excluded.sealed, version = excluded.version, put_at = now(), read_at = now(),
	expires_at = excluded.expires_at, refresh_at = excluded.refresh_at, due_at = excluded.due_at, blind_until = excluded.blind_until,
	lease = NULL, leased_until = NULL, skipped_by = NULL, signed = 0, signed_until = NULL, failures = 0, not_before = NULL,
	doubt = false, asked_at = NULL, ended_at = NULL, ended_why = NULL`

// Put stores s under name, in place of whatever was there, which it does not
// revoke. From then on s is the keeper's to refresh. It refuses a key from
// signer.Wrap, which cannot be stored, and a session that has expired.
//
// It calls Grid only if s seems to have expired and Grid's clock is not known yet.
func (k *Keeper) Put(ctx context.Context, name string, s refresh.Session) error {
	if err := checkName(name); err != nil {
		return err
	}
	return about(name, k.put(ctx, name, s))
}

func (k *Keeper) put(ctx context.Context, name string, given refresh.Session) error {
	data, err := given.Encode()
	if err != nil {
		return fmt.Errorf("%w: every replica must be able to read the key: %w", refresh.ErrInvalidInput, err)
	}
	s, err := record.Decode(data) // as a worker will see it
	if err != nil {
		return err
	}

	if err := k.checkAlive(ctx, s); err != nil {
		return err
	}
	sealed, err := k.seal(ctx, name, s)
	if err != nil {
		return err
	}

	// The times are worked out on Grid's clock and added to the database's, so no
	// wait for a connection may come between the two.
	conn, err := k.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	in := k.timesOf(s)
	_, err = conn.Exec(ctx, putSQL, unprepared, name, sealed, newToken(), in.expiry, in.refresh, in.due, in.latestExpiry)
	return err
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
		verdict, err := k.askGrid(ctx, s, schedule.State{ExpiryIsGuess: true})
		if verdict {
			return err
		}
		now, known = k.grid.Clock().Read()
	}
	if known && !now.Before(s.ExpiresAt) {
		return ended(whyExpired)
	}
	return nil
}

// askGrid gets a challenge for s outside any worker, as a plan in that state would.
// verdict says that err is Grid's word that the session has ended.
func (k *Keeper) askGrid(ctx context.Context, s grid.Session, state schedule.State) (verdict bool, err error) {
	now := func() schedule.Time {
		now, _ := k.grid.Clock().Read()
		return schedule.Time{Time: now}
	}
	renewal := renew.New(k.grid, now, s, schedule.Resume(state))
	err = renewal.Ask(ctx)
	return renewal.Plan.HasEnded(now()), err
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
