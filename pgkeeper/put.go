package pgkeeper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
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

func (k *Keeper) put(ctx context.Context, name string, s refresh.Session) error {
	if _, err := s.Encode(); err != nil {
		return fmt.Errorf("%w: every replica must be able to read the key: %w", refresh.ErrInvalidInput, err)
	}
	if err := k.checkAlive(ctx, s); err != nil {
		return err
	}
	sealed, err := k.seal(ctx, name, s)
	if err != nil {
		return err
	}
	conn, err := k.pool.Acquire(ctx) // first, so that no wait comes between the two clocks
	if err != nil {
		return err
	}
	defer conn.Release()

	now, settled := k.grid.Wire.Clock.Read()
	lifetime := renew.Lifetime(k.grid.Facts(s), s.ExpiresAt.Sub(now))
	left := min(s.ExpiresAt.Sub(now), lifetime)
	refreshIn := left - schedule.Margin(s.ID, lifetime)
	if s.ExpiresAt.IsZero() {
		left, refreshIn = lifetime, 0
	}
	lapse, _ := k.config.lapse(now, now)
	dueIn, blindFor := min(refreshIn, lapse.Sub(now)), (*time.Duration)(nil)
	if !settled && !s.ExpiresAt.IsZero() { // A worker corrects the guess.
		dueIn, blindFor = 0, &lifetime
	}
	_, err = conn.Exec(ctx, putSQL, unprepared, name, sealed, newToken(), left, refreshIn, dueIn, blindFor)
	return err
}

// checkAlive fails if s has expired on Grid's clock. The local one never decides.
func (k *Keeper) checkAlive(ctx context.Context, s refresh.Session) error {
	now, settled := k.grid.Wire.Clock.Read()
	if s.ExpiresAt.IsZero() || now.Before(s.ExpiresAt) {
		return nil
	}
	if !settled {
		r := renew.Renewal[refresh.Session]{Client: k.grid, Session: &s, Record: schedule.Record{Blind: true}, Now: wire.Reading{}.Now}
		if err := r.Ask(ctx); r.Record.Gone {
			return err
		}
	}
	if now, settled = k.grid.Wire.Clock.Read(); settled && !now.Before(s.ExpiresAt) {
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
