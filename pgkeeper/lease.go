package pgkeeper

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
)

// This file has every statement of a worker. Each is one transaction.

const (
	// claimWindow is how far a claim looks beyond its batch.
	claimWindow = 250

	// skipped holds for a row that this replica has just failed to decrypt. The
	// others get it to themselves for a while.
	skipped = `(skipped_by IS NOT DISTINCT FROM $4::bigint AND now() < due_at + (expires_at - due_at) / 4)`

	// A lease lasts a third of the time that is left, so that a dead worker's rows
	// get another chance.
	leaseEnd = `now() + least(interval '1 minute', greatest(interval '2 seconds', (expires_at - now()) / 3))`

	// No one index finds the due rows in order of expiry. So a claim looks at those
	// that have been due longest, which are all of them unless there is a backlog,
	// and then also at those that expire soonest. It reads a bounded number of each.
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
		WHERE name = due.name AND due_at + interval '0' <= now() AND ended_at IS NULL FOR UPDATE SKIP LOCKED
	) AS locked LIMIT $1
)
UPDATE gridsession_sessions AS s SET lease = $3, leased_until = ` + leaseEnd + `, due_at = ` + leaseEnd + `, doubt = false
FROM picked WHERE s.name = picked.name AND s.name = ANY (ARRAY(SELECT name FROM picked))
RETURNING s.name, version, sealed, put_at, read_at, refresh_at, expires_at, blind_until IS NOT NULL,
	signed, signed_until, failures, not_before, picked.doubt, asked_at, now()`

	ours = `name = $1 AND version = $2 AND lease = $3 AND ended_at IS NULL`

	holdSQL = `
UPDATE gridsession_sessions SET signed = $4, signed_until = $5, leased_until = now() + $6::interval, due_at = now() + $6::interval
WHERE ` + ours + ` RETURNING now()`

	releaseSQL = `
UPDATE gridsession_sessions SET lease = NULL, leased_until = NULL, skipped_by = NULL,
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

// claim leases up to n due rows, those that expire soonest.
func (r *replica) claim(n int) (workers []*worker, err error) {
	lease := newToken()
	err = r.query(func(ctx context.Context) (err error) {
		rows, _ := r.pool.Query(ctx, claimSQL, unprepared, n, n+claimWindow, lease, r.id) // CollectRows returns its error.
		workers, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (*worker, error) {
			w := &worker{replica: r, lease: lease, slot: true}
			var refreshAt, now time.Time
			var until, notBefore, askedAt pgtype.Timestamptz
			rec := &w.Record
			err := row.Scan(&w.name, &w.version, &w.sealed, &w.putAt, &w.readAt, &refreshAt, &rec.Expiry, &rec.Blind,
				&rec.Signed, &until, &rec.Failures, &notBefore, &rec.Doubt, &askedAt, &now)
			rec.Margin, rec.Until, rec.NotBefore, rec.AskedAt = rec.Expiry.Sub(refreshAt), until.Time, notBefore.Time, askedAt.Time
			w.Client, w.clock, w.Now = r.grid, wire.ReadingOf(now), func() time.Time { return w.clock.Now() }
			return w, err
		})
		return err
	})
	return workers, err
}

// hold writes down a signature before it is sent, and extends the lease over its
// part. The error is pgx.ErrNoRows if the row is no longer ours.
func (w *worker) hold() error {
	const challengeLifetime = 5 * time.Minute
	rec, now := w.Record, w.Now()
	lease := max(min(rec.Until.Sub(now), challengeLifetime), rec.Timeout(now, wire.RequestTimeout, time.Second))
	return w.query(func(ctx context.Context) error {
		err := w.pool.QueryRow(ctx, holdSQL, unprepared, w.name, w.version, w.lease, rec.Signed, rec.Until, lease).Scan(&now)
		w.clock = wire.ReadingOf(wire.Later(now, w.Now()))
		return err
	})
}

// release gives the row back, to be claimed again at due.
func (w *worker) release(due time.Time) error {
	rec := w.Record
	return w.query(func(ctx context.Context) error {
		tag, err := w.pool.Exec(ctx, releaseSQL, unprepared, w.name, w.version, w.lease, w.orLapse(due), schedule.AskInterval,
			rec.Expiry.Add(-rec.Margin), rec.Expiry, rec.Blind, rec.Failures, nullable(rec.NotBefore), rec.Doubt, nullable(rec.AskedAt))
		if err == nil && tag.RowsAffected() == 0 {
			_, err = w.pool.Exec(ctx, freeSQL, unprepared, w.name, w.lease)
		}
		return err
	})
}

// skip gives back a row that this replica cannot read, with its session as it was.
func (w *worker) skip() error {
	return w.query(func(ctx context.Context) error {
		_, err := w.pool.Exec(ctx, skipSQL, unprepared, w.name, w.version, w.lease, w.id, w.Record.Doubt)
		return err
	})
}

// store saves the session that the worker now holds, unless the row has moved on.
func (w *worker) store(version int64, sealed []byte) (saved bool, _ error) {
	_, due := w.Decide(schedule.Outcome{})
	rec := w.Record
	err := w.query(func(ctx context.Context) error {
		tag, err := w.pool.Exec(ctx, saveSQL, unprepared, w.name, w.version, w.lease, version, sealed,
			rec.Expiry.Add(-rec.Margin), rec.Expiry, w.orLapse(due), rec.Signed, nullable(rec.Until))
		saved = tag.RowsAffected() > 0
		return err
	})
	return saved, err
}

func nullable(t time.Time) pgtype.Timestamptz { return pgtype.Timestamptz{Time: t, Valid: !t.IsZero()} }
