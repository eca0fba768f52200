package pgkeeper

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

const (
	// askSQL takes the right to ask Grid about a row. A worker that has the row is asking already.
	askSQL = `
UPDATE gridsession_sessions SET asked_at = now()
WHERE name = $1 AND ended_at IS NULL AND ` + unleased + ` AND (asked_at IS NULL OR asked_at <= now() - $2::interval)
RETURNING version, sealed`

	// askLaterSQL leaves the question to a worker. The column doubt says that one is wanted.
	askLaterSQL = `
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

	settled, err := k.recheckNow(ctx, name)
	if err != nil {
		return refresh.Session{}, about(name, err)
	}
	if !settled {
		if _, err := k.pool.Exec(ctx, askLaterSQL, unprepared, name, schedule.AskInterval); err != nil {
			return refresh.Session{}, about(name, err)
		}
	}
	return k.Session(ctx, name)
}

// recheckNow asks Grid, if that is allowed now. It reports whether the question is
// settled: the session lives, or its row has been ended.
func (k *Keeper) recheckNow(ctx context.Context, name string) (settled bool, _ error) {
	var version int64
	var sealed []byte
	err := k.pool.QueryRow(ctx, askSQL, unprepared, name, schedule.AskInterval).Scan(&version, &sealed)
	if errors.Is(err, pgx.ErrNoRows) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	s, err := k.open(ctx, name, sealed)
	if err != nil {
		return false, err
	}

	began := time.Now()
	answer := k.askGrid(ctx, s)
	if !errors.Is(answer, refresh.ErrSessionEnded) {
		return answer == nil, nil
	}

	const noLease = 0
	done, err := k.endByVerdict(ctx, name, version, noLease, answer)
	if done {
		k.report(ctx, Event{Name: name, Kind: EventEnded, Err: answer, SessionID: s.ID, Took: time.Since(began), Ending: EndingLoss})
	}
	return done, err
}

// askGrid asks once whether s lives, outside any worker.
func (k *Keeper) askGrid(ctx context.Context, s grid.Session) error {
	return k.grid.Recheck(ctx, s, wire.Options{KeeperTimeout: wire.RequestTimeout})
}
