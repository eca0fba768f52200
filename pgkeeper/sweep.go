package pgkeeper

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// This file has the work that needs no call to Grid.

const sweepBatchSize = 1000

const (
	expireSQL = `
WITH old AS (
	SELECT name, sealed, ended_at FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND ` + expired + ` AND ` + unleased + `
	ORDER BY expires_at LIMIT $1 FOR UPDATE SKIP LOCKED
)
UPDATE gridsession_sessions AS s SET sealed = NULL, lease = NULL, leased_until = NULL,
	ended_at = coalesce(s.ended_at, now()), ended_why = coalesce(s.ended_why, '` + whyExpired + `')
FROM old WHERE s.name = old.name AND s.name = ANY (ARRAY(SELECT name FROM old))
RETURNING s.name, old.sealed, old.ended_at IS NOT NULL`

	purgeSQL = `
DELETE FROM gridsession_sessions WHERE name = ANY (ARRAY(
	SELECT name FROM gridsession_sessions WHERE sealed IS NULL AND ended_at <= now() - $2::interval
	ORDER BY ended_at LIMIT $1 FOR UPDATE SKIP LOCKED))`

	// Release 5056f35 marks a logout that it could not revoke as never due.
	resumeLogoutsSQL = `
UPDATE gridsession_sessions SET due_at = now() WHERE name = ANY (ARRAY(
	SELECT name FROM gridsession_sessions WHERE sealed IS NOT NULL AND due_at = 'infinity'
	LIMIT $1 FOR UPDATE SKIP LOCKED))`
)

// expiredRow is a row whose key the sweep has just erased.
type expiredRow struct {
	Name     string
	Sealed   []byte
	WasEnded bool
}

// sweep ends one batch of expired rows, and deletes one of old ended rows.
func (r *replica) sweep() (pause time.Duration, _ error) {
	var expiredRows []expiredRow
	var purged int64
	err := r.query(func(ctx context.Context) (err error) {
		rows, _ := r.keeper.pool.Query(ctx, expireSQL, unprepared, sweepBatchSize) // CollectRows returns its error.
		expiredRows, err = pgx.CollectRows(rows, pgx.RowToStructByPos[expiredRow])
		if err != nil {
			return err
		}

		tag, err := r.keeper.pool.Exec(ctx, purgeSQL, unprepared, sweepBatchSize, r.keeper.config.KeepEnded)
		if err != nil {
			return err
		}
		purged = tag.RowsAffected()

		_, err = r.keeper.pool.Exec(ctx, resumeLogoutsSQL, unprepared, sweepBatchSize)
		return err
	})
	r.reportExpired(expiredRows)

	if len(expiredRows) == sweepBatchSize || purged == sweepBatchSize { // There may be more.
		return 0, err
	}
	return sweepPoll, err
}

func (r *replica) reportExpired(rows []expiredRow) {
	// A row is decrypted only for its id, so a slow KMS gets one timeout for them all.
	ctx, cancel := context.WithTimeout(r.stop, queryTimeout)
	defer cancel()

	for _, row := range rows {
		if !row.WasEnded { // Otherwise it has had its event.
			s, _ := r.keeper.open(ctx, row.Name, row.Sealed)
			r.report(endedEvent(row.Name, s.ID, whyExpired))
		}
	}
}
