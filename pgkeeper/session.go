package pgkeeper

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

const sessionSQL = `SELECT sealed, ended_why, expires_at, read_at, now() FROM gridsession_sessions WHERE name = $1`

// Session reads the session of name, which has not expired. If there is none the
// error is a [refresh.ErrNoSession], and if it has ended a [refresh.ErrSessionEnded].
// It needs no [Keeper.Run] on this replica.
//
// It is one read by primary key. About once a minute for each name, it also writes
// down that the session is in use.
func (k *Keeper) Session(ctx context.Context, name string) (refresh.Session, error) {
	if err := checkName(name); err != nil {
		return refresh.Session{}, err
	}
	s, err := k.session(ctx, name)
	return s, about(name, err)
}

func (k *Keeper) session(ctx context.Context, name string) (refresh.Session, error) {
	var sealed []byte
	var why *string
	var expiresAt, readAt, now time.Time
	err := k.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		return conn.QueryRow(ctx, sessionSQL, readMode(ctx, conn), name).Scan(&sealed, &why, &expiresAt, &readAt, &now)
	})
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return refresh.Session{}, refresh.ErrNoSession
	case err != nil:
		return refresh.Session{}, err
	case why != nil:
		return refresh.Session{}, ended(*why)
	}
	database := wire.ReadingOf(now)
	s, err := k.open(ctx, name, sealed)
	if err == nil && now.Sub(readAt) > k.config.readGrain() {
		// A failure here must not withhold the session, and the next read tries again.
		touching, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, _ = k.pool.Exec(touching, `UPDATE gridsession_sessions SET read_at = now() WHERE name = $1 AND read_at = $2`, unprepared, name, readAt)
	}
	if !database.Now().Before(expiresAt) {
		return refresh.Session{}, ended(whyExpired)
	}
	return s, err
}

// readMode lets the hot read be prepared, which halves its cost, on a connection
// that goes straight to PostgreSQL. A pooler gives itself away by making up the
// process id that it announces.
func readMode(ctx context.Context, conn *pgxpool.Conn) pgx.QueryExecMode {
	const key = "gridsession.readMode"
	pg := conn.Conn().PgConn()
	mode, known := pg.CustomData()[key].(pgx.QueryExecMode)
	if !known {
		var pid uint32
		if mode = unprepared; conn.QueryRow(ctx, `SELECT pg_backend_pid()`, unprepared).Scan(&pid) == nil && pid == pg.PID() {
			mode = conn.Conn().Config().DefaultQueryExecMode
		}
		pg.CustomData()[key] = mode
	}
	return mode
}

const (
	// askSQL takes the row's turn to ask Grid. A worker that has the row is asking already.
	askSQL = `
UPDATE gridsession_sessions SET asked_at = now()
WHERE name = $1 AND ended_at IS NULL AND ` + unleased + ` AND (asked_at IS NULL OR asked_at <= now() - $2::interval)
RETURNING version, sealed`

	doubtSQL = `
UPDATE gridsession_sessions
SET doubt = true, due_at = CASE WHEN ` + unleased + ` THEN least(due_at, asked_at + $2::interval) ELSE due_at END
WHERE name = $1 AND ended_at IS NULL AND NOT doubt`
)

// Recheck is for a caller whose stamp Grid has refused. It asks Grid whether the
// session of name lives, ends the row if not, and returns what [Keeper.Session]
// then does. All replicas together ask at most once in five seconds for a name; a
// question that must wait, or gets no answer, is left to [Keeper.Run].
func (k *Keeper) Recheck(ctx context.Context, name string) (refresh.Session, error) {
	if err := checkName(name); err != nil {
		return refresh.Session{}, err
	}
	answered, err := k.ask(ctx, name)
	if err == nil && !answered {
		_, err = k.pool.Exec(ctx, doubtSQL, unprepared, name, schedule.AskInterval)
	}
	if err != nil {
		return refresh.Session{}, about(name, err)
	}
	return k.Session(ctx, name)
}

func (k *Keeper) ask(ctx context.Context, name string) (answered bool, _ error) {
	var version int64
	var sealed []byte
	err := k.pool.QueryRow(ctx, askSQL, unprepared, name, schedule.AskInterval).Scan(&version, &sealed)
	if errors.Is(err, pgx.ErrNoRows) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	s, err := k.open(ctx, name, sealed)
	if err != nil {
		return false, err
	}
	now := func() time.Time {
		now, _ := k.grid.Wire.Clock.Read()
		return now
	}
	r := renew.Renewal[refresh.Session]{Client: k.grid, Session: &s, Record: schedule.Record{Expiry: s.ExpiresAt, Doubt: true}, Now: now}
	verdict := r.Ask(ctx)
	if !r.Record.Gone {
		return verdict == nil, nil
	}
	answered, err = k.end(ctx, name, version, 0, whyVerdict)
	if answered {
		k.report(ctx, Event{name, EventEnded, verdict})
	}
	return answered, err
}
