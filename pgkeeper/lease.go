package pgkeeper

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/gridsession/gridsession/internal/clock"
	"github.com/gridsession/gridsession/internal/schedule"
)

// This file has the statements by which a replica claims a row and gives it back. Each
// is one transaction. Two columns have other names here than in package schedule:
// doubt is RecheckWanted, and blind_until is set while ExpiryIsGuess.

const (
	// claimLookahead is how far a claim looks beyond its batch.
	claimLookahead = 250

	// skipped holds for a row that this replica has just failed to decrypt, or whose account
	// its API token cannot see. The others get it to themselves for a quarter of the time
	// that it has left, up to a minute. due_at may be infinite, so it is capped first.
	skipped = `(skipped_by IS NOT DISTINCT FROM $4::bigint
		AND now() < due_at + least(interval '1 minute', (expires_at - least(due_at, expires_at)) / 4))`

	// A lease lasts a third of the time that is left, so that a dead worker's rows
	// get another chance.
	leaseEnd = `now() + least(interval '1 minute', greatest(interval '2 seconds', (expires_at - now()) / 3))`

	// No one index finds the due rows in order of expiry. So a claim looks at those
	// that have been due longest, which are all of them unless there is a backlog,
	// and then also at those that expire soonest. It reads a bounded number of each.
	//
	// Each is checked again as it is locked. Adding zero to due_at, and taking the length
	// of sealed, keep the planner from using any index but the primary key for that.
	claimSQL = `
WITH longest AS (
	SELECT name, expires_at, blind_until FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND due_at <= now() AND NOT ` + skipped + ` ORDER BY due_at LIMIT $2
), soonest AS (
	SELECT name, expires_at, due_at FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND expires_at > now() AND NOT ` + skipped + ` AND (SELECT count(*) FROM longest) = $2
	ORDER BY expires_at LIMIT $2
), picked AS (
	SELECT locked.* FROM (
		SELECT name, expires_at FROM longest WHERE expires_at > now() OR blind_until > now()
		UNION SELECT name, expires_at FROM soonest WHERE due_at <= now()
		ORDER BY expires_at
	) AS due, LATERAL (
		SELECT name, doubt FROM gridsession_sessions
		WHERE name = due.name AND due_at + interval '0' <= now() AND length(sealed) IS NOT NULL FOR UPDATE SKIP LOCKED
	) AS locked LIMIT $1
)
UPDATE gridsession_sessions AS s SET lease = $3, leased_until = ` + leaseEnd + `, due_at = ` + leaseEnd + `, doubt = false
FROM picked WHERE s.name = picked.name AND s.name = ANY (ARRAY(SELECT name FROM picked))
RETURNING s.name, version, sealed, ended_at IS NOT NULL, put_at, read_at, refresh_at, expires_at, blind_until IS NOT NULL,
	signed, signed_until, failures, not_before, picked.doubt, asked_at, now()`

	// ours holds while the row has the session that was claimed, and our lease. Every
	// ending takes the lease away.
	ours = `name = $1 AND version = $2 AND lease = $3`

	countSQL = `
UPDATE gridsession_sessions SET signed = $4, signed_until = $5, leased_until = now() + $6::interval, due_at = now() + $6::interval
WHERE ` + ours + ` RETURNING now()`

	// A recheck may have been wanted while the row was leased, so doubt is only added to.
	releaseSQL = `
UPDATE gridsession_sessions SET lease = NULL, leased_until = NULL, skipped_by = $13,
	due_at = CASE WHEN doubt THEN least($4, now() + $5::interval) ELSE $4 END,
	refresh_at = $6, expires_at = $7, blind_until = CASE WHEN $8 THEN blind_until END,
	failures = $9, not_before = $10, doubt = doubt OR $11, asked_at = greatest(asked_at, $12)
WHERE ` + ours

	skipSQL = `
UPDATE gridsession_sessions SET lease = NULL, leased_until = NULL, skipped_by = $4, doubt = doubt OR $5,
	due_at = now() + least(interval '10 seconds', (greatest(expires_at, blind_until) - now()) / 16)
WHERE ` + ours

	// freeSQL is for a worker whose row holds another session by now.
	freeSQL = `UPDATE gridsession_sessions SET lease = NULL, leased_until = NULL WHERE name = $1 AND lease = $2`

	// saveSQL needs no lease: a late 201 is as good as any while the row holds the
	// session that it replaces. It may be repeated, in case its reply was lost.
	saveSQL = `
UPDATE gridsession_sessions SET version = $4, sealed = $5, refresh_at = $6, expires_at = $7, blind_until = NULL,
	due_at = greatest($8, CASE WHEN lease <> $3 THEN leased_until END),
	leased_until = CASE WHEN lease <> $3 THEN leased_until END, lease = nullif(lease, $3), skipped_by = NULL,
	signed = $9, signed_until = $10, failures = 0, not_before = NULL, doubt = false, ended_at = NULL, ended_why = NULL
WHERE name = $1 AND version IN ($2, $4)`
)

// claimed is a row as it was when a replica leased it.
type claimed struct {
	name           string
	version, lease int64
	sealed         []byte
	ended          bool // so its session is to be revoked
	putAt, readAt  time.Time
	state          schedule.State
	database       clock.Reading // the database's clock
}

// claim leases up to n due rows, those that expire soonest.
func (r *replica) claim(n int) (batch []claimed, err error) {
	lease := newToken()
	err = r.query(func(ctx context.Context) error {
		rows, _ := r.keeper.pool.Query(ctx, claimSQL, unprepared, n, n+claimLookahead, lease, r.id) // CollectRows returns its error.
		batch, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (claimed, error) { return scanClaimed(row, lease) })
		return err
	})
	return batch, err
}

func scanClaimed(row pgx.Row, lease int64) (claimed, error) {
	c := claimed{lease: lease}
	var refreshAt, now time.Time
	var until, notBefore, askedAt pgtype.Timestamptz
	err := row.Scan(
		&c.name, &c.version, &c.sealed, &c.ended, &c.putAt, &c.readAt,
		&refreshAt, &c.state.Expiry, &c.state.ExpiryIsGuess,
		&c.state.Budget.Signed, &until, &c.state.Failures, &notBefore, &c.state.RecheckWanted, &askedAt, &now,
	)

	c.state.Margin = c.state.Expiry.Sub(refreshAt)
	c.state.Budget.Until = until.Time
	c.state.NotBefore = notBefore.Time
	c.state.AskedAt = askedAt.Time
	c.database = clock.ReadingOf(now)
	return c, err
}

// count writes down the signatures spent, and extends the lease by so much. It returns
// the database's time. The error is pgx.ErrNoRows if the row is no longer ours.
func (r *replica) count(row claimed, budget schedule.Budget, lease time.Duration) (now time.Time, err error) {
	err = r.query(func(ctx context.Context) error {
		return r.keeper.pool.QueryRow(ctx, countSQL, unprepared,
			row.name, row.version, row.lease, budget.Signed, budget.Until, lease).Scan(&now)
	})
	return now, err
}

// release gives a row back with the plan's state, to be claimed again at due. With
// toOthers, this replica leaves the next turns to the others.
func (r *replica) release(row claimed, state schedule.State, due time.Time, toOthers bool) error {
	skippedBy := pgtype.Int8{Int64: r.id, Valid: toOthers}
	return r.query(func(ctx context.Context) error {
		tag, err := r.keeper.pool.Exec(ctx, releaseSQL, unprepared,
			row.name, row.version, row.lease, due, schedule.AskInterval, state.RefreshAt(), state.Expiry, state.ExpiryIsGuess,
			state.Failures, nullable(state.NotBefore), state.RecheckWanted, nullable(state.AskedAt), skippedBy)
		if err != nil || tag.RowsAffected() > 0 {
			return err
		}

		_, err = r.keeper.pool.Exec(ctx, freeSQL, unprepared, row.name, row.lease)
		return err
	})
}

// skip gives back a row that this replica cannot read, with its session as it was.
func (r *replica) skip(row claimed) error {
	return r.query(func(ctx context.Context) error {
		_, err := r.keeper.pool.Exec(ctx, skipSQL, unprepared, row.name, row.version, row.lease, r.id, row.state.RecheckWanted)
		return err
	})
}

// successor is the session that is to replace a row's.
type successor struct {
	version int64
	sealed  []byte
	state   schedule.State
	due     time.Time
}

// replace saves a row's next session and gives the row back, unless it has moved on.
func (r *replica) replace(row claimed, next successor) (saved bool, err error) {
	err = r.query(func(ctx context.Context) error {
		tag, err := r.keeper.pool.Exec(ctx, saveSQL, unprepared,
			row.name, row.version, row.lease, next.version, next.sealed, next.state.RefreshAt(), next.state.Expiry, next.due,
			next.state.Budget.Signed, nullable(next.state.Budget.Until))
		saved = tag.RowsAffected() > 0
		return err
	})
	return saved, err
}

func nullable(t time.Time) pgtype.Timestamptz { return pgtype.Timestamptz{Time: t, Valid: !t.IsZero()} }
