package pgkeeper

import (
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/gridsession/gridsession/internal/clock"
	"github.com/gridsession/gridsession/internal/schedule"
)

// This file has how a replica finds due rows and leases them. Two columns have other
// names than in package schedule: doubt is RecheckWanted, and blind_until is set while
// ExpiryIsGuess.

// claimLookahead is how far a claim looks beyond its batch.
const claimLookahead = 250

const (
	// lockOrSkip takes the weakest lock that an update needs, which a foreign key to
	// the row does not hold up.
	lockOrSkip = `FOR NO KEY UPDATE SKIP LOCKED`

	// timeLeft is how long a row's session has, from zero to three minutes. The bounds come
	// first, since arithmetic on one row's infinite time would fail the statement for all.
	timeLeft = `(least(greatest(expires_at, now()), now() + interval '3 minutes') - now())`

	// skipped holds for a row that this replica has had to leave to the others. They get it
	// to themselves for a while.
	skipped = `(skipped_by IS NOT DISTINCT FROM @replica::bigint AND now() < due_at + ` + timeLeft + ` / 3)`

	// firstTry holds for a row whose last request has not failed. Written so, the planner
	// takes it to hold for nearly all, and reads the index in order rather than all of it.
	firstTry = `sign(failures) <> 1`

	// A lease lasts a third of the time that is left, so that a dead worker's rows
	// get another chance.
	leaseEnd = `now() + greatest(interval '2 seconds', ` + timeLeft + ` / 3)`

	// No one index finds the due rows in order of expiry. So a claim looks at those
	// that have been due longest, which are all of them unless there is a backlog,
	// and then also at those that expire soonest. It reads a bounded number of each.
	//
	// Each is checked again as it is locked. Adding zero to due_at, and taking the length
	// of sealed, keep the planner from using any index but the primary key for that.
	claimSQL = `
WITH longest AS (
	SELECT name, expires_at, blind_until FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND due_at BETWEEN @dueFrom AND now() AND NOT ` + skipped + `
		AND (@retries OR ` + firstTry + `)
	ORDER BY due_at LIMIT @lookahead
), soonest AS (
	SELECT name, expires_at, due_at FROM gridsession_sessions
	WHERE sealed IS NOT NULL AND expires_at > greatest(now(), @expiryFrom) AND NOT ` + skipped + `
		AND @retries AND (SELECT count(*) FROM longest) = @lookahead
	ORDER BY expires_at LIMIT @lookahead
), picked AS (
	SELECT locked.* FROM (
		SELECT name, expires_at FROM longest WHERE expires_at > now() OR blind_until > now()
		UNION SELECT name, expires_at FROM soonest WHERE due_at <= now()
		ORDER BY expires_at
	) AS due, LATERAL (
		SELECT name, doubt FROM gridsession_sessions
		WHERE name = due.name AND due_at + interval '0' <= now() AND length(sealed) IS NOT NULL ` + lockOrSkip + `
	) AS locked LIMIT @batch
)
UPDATE gridsession_sessions AS s SET lease = @lease, leased_until = ` + leaseEnd + `, due_at = ` + leaseEnd + `, doubt = false
FROM picked WHERE s.name = picked.name AND s.name = ANY (ARRAY(SELECT name FROM picked))
RETURNING s.name, version, sealed, ended_at IS NOT NULL, put_at, read_at, refresh_at, expires_at, blind_until IS NOT NULL,
	signed, signed_until, failures, not_before, picked.doubt, asked_at, now()`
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

// claim leases up to n due rows, those that expire soonest. Without retries, it leaves
// out those whose last request failed.
func (r *replica) claim(n int, retries bool) ([]claimed, error) {
	from, err := r.readBookmarks()
	if err != nil {
		return nil, err
	}
	dueFrom := from.firstTry
	if retries {
		dueFrom = from.due
	}

	lease := newToken()
	values := args{
		"batch":      n,
		"lookahead":  n + claimLookahead,
		"retries":    retries,
		"dueFrom":    dueFrom,
		"expiryFrom": from.expiry,
		"replica":    r.id,
		"lease":      lease,
	}
	var batch []claimed
	_, err = r.query(claimSQL, values, func(row pgx.Row) error {
		c, err := scanClaimed(row, lease)
		batch = append(batch, c)
		return err
	})
	if err != nil {
		return nil, err
	}
	return batch, nil
}

func scanClaimed(row pgx.Row, lease int64) (claimed, error) {
	c := claimed{lease: lease}
	var putAt, readAt, refreshAt, expiry, until, notBefore, askedAt pgtype.Timestamptz
	var now time.Time
	err := row.Scan(
		&c.name, &c.version, &c.sealed, &c.ended, &putAt, &readAt, &refreshAt, &expiry, &c.state.ExpiryIsGuess,
		&c.state.Budget.Signed, &until, &c.state.Failures, &notBefore, &c.state.RecheckWanted, &askedAt, &now,
	)

	c.putAt = finite(putAt, now)
	c.readAt = finite(readAt, now)
	c.state.Expiry = finite(expiry, now)
	c.state.Margin = c.state.Expiry.Sub(finite(refreshAt, now))
	c.state.Budget.Until = finite(until, now)
	c.state.NotBefore = finite(notBefore, now)
	c.state.AskedAt = finite(askedAt, now)
	c.database = clock.ReadingOf(now)
	return c, err
}

// finite reads NULL as the zero time, and an infinity as a century from now. No release
// writes one, but one row that has been edited must not fail its whole batch.
func finite(t pgtype.Timestamptz, now time.Time) time.Time {
	if t.InfinityModifier != pgtype.Finite {
		return now.AddDate(100*int(t.InfinityModifier), 0, 0)
	}
	return t.Time
}

func nullable(t time.Time) pgtype.Timestamptz { return pgtype.Timestamptz{Time: t, Valid: !t.IsZero()} }
