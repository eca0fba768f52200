package pgkeeper

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gridsession/gridsession/internal/clock"
	"github.com/gridsession/gridsession/refresh"
)

const (
	sessionSQL = `SELECT sealed, ended_why, expires_at, put_at, read_at, now() FROM gridsession_sessions WHERE name = $1`

	// Of several readers that find read_at stale at once, only the first writes.
	markReadSQL = `UPDATE gridsession_sessions SET read_at = now() WHERE name = $1 AND read_at = $2`
)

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
	var expiresAt, putAt, readAt, now time.Time
	err := k.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		return conn.QueryRow(ctx, sessionSQL, readMode(ctx, conn), name).Scan(&sealed, &why, &expiresAt, &putAt, &readAt, &now)
	})
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return refresh.Session{}, refresh.ErrNoSession
	case err != nil:
		return refresh.Session{}, err
	case why != nil:
		return refresh.Session{}, ended(*why)
	}
	database := clock.ReadingOf(now)

	s, err := k.open(ctx, name, sealed)

	// The row is due at the limit that held when it was written, which may have been lowered since.
	if limit := k.config.firstLimit(putAt, readAt); !now.Before(limit.at) && now.Before(expiresAt) {
		k.endOnRead(ctx, name, s.ID, putAt, limit.why)
		return refresh.Session{}, ended(limit.why)
	}
	if err == nil && now.Sub(readAt) > k.config.readPrecision() {
		k.markRead(ctx, name, readAt)
	}

	// The expiry is checked last, since a KMS or that write may have been slow.
	if !database.Now().Before(expiresAt) {
		return refresh.Session{}, ended(whyExpired)
	}
	if err != nil {
		return refresh.Session{}, err
	}
	session, _ := k.grid.Export(s).(refresh.Session) // It is never another type.
	return session, nil
}

// endOnRead ends a row that a reader has found past a limit. If that fails, the next
// read or the row's next claim does it.
func (k *Keeper) endOnRead(ctx context.Context, name, sessionID string, putAt time.Time, why string) {
	writing, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if done, _ := k.endByLimit(writing, name, putAt, why); done {
		k.report(ctx, endedEvent(name, sessionID, why))
	}
}

// markRead writes down that the session is in use. A failure must not withhold the
// session, and the next read tries again.
func (k *Keeper) markRead(ctx context.Context, name string, lastRead time.Time) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, _ = k.pool.Exec(ctx, markReadSQL, unprepared, name, lastRead)
}

// readMode lets the hot read be prepared, which halves its cost, on a connection
// that goes straight to PostgreSQL.
func readMode(ctx context.Context, conn *pgxpool.Conn) pgx.QueryExecMode {
	const key = "gridsession.readMode"
	pg := conn.Conn().PgConn()
	if mode, known := pg.CustomData()[key].(pgx.QueryExecMode); known {
		return mode
	}

	// A pooler gives itself away by making up the process id that it announces.
	mode := unprepared
	var pid uint32
	err := conn.QueryRow(ctx, `SELECT pg_backend_pid()`, unprepared).Scan(&pid)
	if err == nil && pid == pg.PID() {
		mode = conn.Conn().Config().DefaultQueryExecMode
	}
	pg.CustomData()[key] = mode
	return mode
}
