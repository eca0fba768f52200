package pgkeeper

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/gridsession/gridsession/refresh"
)

// These are what ended_why can say.
const (
	whyExpired   = "it expired"
	whyVerdict   = "Grid ended it"
	whyLoggedOut = "it was logged out"
	whyTooOld    = "it is older than MaxAge"
	whyIdle      = "it was not read for MaxIdle"
)

const (
	unleased = `(leased_until IS NULL OR leased_until <= now())`

	// A verdict or an expiry leaves the version, so that a 201 which a stalled worker
	// still holds can revive the row. A limit or a logout changes it.
	endSQL = `
UPDATE gridsession_sessions SET sealed = NULL, ended_at = now(), ended_why = $4, lease = NULL, leased_until = NULL,
	version = CASE WHEN $4 = '` + whyVerdict + `' THEN version ELSE $5 END
WHERE name = $1 AND version = $2 AND ended_at IS NULL AND (lease = $3 OR ` + unleased + `)`

	expireSQL = `
UPDATE gridsession_sessions SET sealed = NULL, lease = NULL, leased_until = NULL,
	ended_at = coalesce(ended_at, now()), ended_why = coalesce(ended_why, '` + whyExpired + `')
WHERE name = ANY (ARRAY(
	SELECT name FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND expires_at <= now() AND (blind_until IS NULL OR blind_until <= now()) AND ` + unleased + `
	ORDER BY expires_at LIMIT $1 FOR UPDATE SKIP LOCKED))
RETURNING name, ended_why`

	purgeSQL = `
DELETE FROM gridsession_sessions WHERE name = ANY (ARRAY(
	SELECT name FROM gridsession_sessions WHERE sealed IS NULL AND ended_at <= now() - $2::interval
	ORDER BY ended_at LIMIT $1 FOR UPDATE SKIP LOCKED))`

	// logoutSQL keeps the key for the revocation, out of every worker's reach.
	logoutSQL = `
UPDATE gridsession_sessions SET version = $2, due_at = 'infinity', lease = NULL, leased_until = NULL,
	ended_at = coalesce(ended_at, now()), ended_why = '` + whyLoggedOut + `'
WHERE name = $1 RETURNING sealed`

	// eraseSQL spares a session that has been put there since.
	eraseSQL = `UPDATE gridsession_sessions SET sealed = NULL WHERE name = $1 AND sealed = $2`
)

// Logout ends the session of name on every replica at once, revokes it and erases
// its key. If revoking fails the row stays ended, but keeps the key until the
// session expires, and Logout may be called again. For an unknown name the error
// is a [refresh.ErrNoSession].
func (k *Keeper) Logout(ctx context.Context, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	return about(name, k.logout(ctx, name))
}

func (k *Keeper) logout(ctx context.Context, name string) error {
	var sealed []byte
	err := k.pool.QueryRow(ctx, logoutSQL, unprepared, name, newToken()).Scan(&sealed)
	if errors.Is(err, pgx.ErrNoRows) {
		return refresh.ErrNoSession
	}
	if err != nil {
		return err
	}
	if sealed == nil { // It had ended already, and its key is gone.
		return nil
	}

	s, err := k.open(ctx, name, sealed)
	if err != nil {
		return err
	}
	if err := k.grid.Revoke(ctx, s.ID, s.Key); err != nil {
		return err
	}

	tag, err := k.pool.Exec(ctx, eraseSQL, unprepared, name, sealed)
	if tag.RowsAffected() > 0 {
		k.report(ctx, Event{Name: name, Kind: EventEnded, Err: ended(whyLoggedOut)})
	}
	return err
}

// end ends a row that still has version, and no lease but ours, if we have one.
func (k *Keeper) end(ctx context.Context, name string, version, lease int64, why string) (done bool, _ error) {
	tag, err := k.pool.Exec(ctx, endSQL, unprepared, name, version, lease, why, newToken())
	return tag.RowsAffected() > 0, err
}

// sweep ends one batch of expired rows, with no call to Grid, and deletes one of
// old ended rows. It reports whether there may be more.
func (k *Keeper) sweep(ctx context.Context) (events []Event, more bool, _ error) {
	const batch = 1000
	rows, _ := k.pool.Query(ctx, expireSQL, unprepared, batch) // CollectRows returns its error.
	events, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Event, error) {
		var name, why string
		err := row.Scan(&name, &why)
		return Event{Name: name, Kind: EventEnded, Err: ended(why)}, err
	})
	if err != nil {
		return nil, false, err
	}

	tag, err := k.pool.Exec(ctx, purgeSQL, unprepared, batch, k.config.KeepEnded)
	return events, len(events) == batch || tag.RowsAffected() == batch, err
}
