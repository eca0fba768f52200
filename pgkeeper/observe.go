package pgkeeper

import (
	"context"
	"fmt"
	"time"

	"github.com/gridsession/gridsession/internal/wire"
)

// Event is something that has happened to a row.
type Event struct {
	// Name is the row's, or empty for a failure that concerns no one row.
	Name string
	Kind EventKind

	// Err says why, for every kind but EventRefreshed.
	Err error
}

// EventKind suits a metric's label. Later releases may add more.
type EventKind string

// The kinds.
const (
	EventRefreshed  EventKind = "refreshed"
	EventFailed     EventKind = "failed"     // a request to Grid or to the database, which is tried again
	EventEnded      EventKind = "ended"      // the user must log in again
	EventUnreadable EventKind = "unreadable" // this replica cannot decrypt the row
)

func (k *Keeper) report(ctx context.Context, e Event) {
	if e.Err != nil {
		k.guard(ctx, func() {
			k.grid.Log().WarnContext(ctx, "pgkeeper: "+string(e.Kind), "name", wire.Printable(e.Name), "error", e.Err.Error())
		})
	}
	if k.config.OnEvent != nil {
		k.guard(ctx, func() { k.config.OnEvent(e) })
	}
}

// guard runs the user's hook or logger. Other workers may hold unsaved keys, so a
// panic must not end the process.
func (k *Keeper) guard(ctx context.Context, f func()) {
	defer func() { _ = recover() }() // The logger may be what panics.
	defer func() {
		if p := recover(); p != nil {
			k.grid.Log().ErrorContext(ctx, "pgkeeper: a hook panicked", "panic", fmt.Sprint(p))
		}
	}()
	f()
}

// Stats counts the table's rows, for all replicas together.
type Stats struct {
	Live    int // not ended or expired
	Due     int // of those, due for a refresh; a few are normal
	Overdue int // of those, with over a quarter of their margin gone; alert on any
	Ended   int // or expired, and not deleted yet

	// NearestExpiry is the time left to the live session that has least, or zero
	// if there is none.
	NearestExpiry time.Duration
}

const statsSQL = `
SELECT count(*) FILTER (WHERE live),
	count(*) FILTER (WHERE live AND refresh_at <= now()),
	count(*) FILTER (WHERE live AND refresh_at + (expires_at - refresh_at) / 4 <= now()),
	count(*) FILTER (WHERE NOT live),
	coalesce(min(expires_at) FILTER (WHERE live), now()), now()
FROM (SELECT *, ended_at IS NULL AND expires_at > now() AS live FROM gridsession_sessions) AS sessions`

// Stats reads every row, so call it every few seconds at most.
func (k *Keeper) Stats(ctx context.Context) (s Stats, _ error) {
	var nearest, now time.Time
	if err := k.pool.QueryRow(ctx, statsSQL, unprepared).Scan(&s.Live, &s.Due, &s.Overdue, &s.Ended, &nearest, &now); err != nil {
		return Stats{}, fmt.Errorf("pgkeeper: stats: %w", err)
	}
	s.NearestExpiry = nearest.Sub(now)
	return s, nil
}
