package pgkeeper

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gridsession/gridsession/internal/account"
	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

// worker has one row from its claim until it gives it back. Package schedule makes
// its decisions, on the database's clock.
type worker struct {
	*replica
	renew.Renewal[refresh.Session]

	name           string
	version, lease int64
	sealed         []byte
	putAt, readAt  time.Time
	clock          wire.Reading // the database's; it errs on the early side
	slot           bool         // it holds one of the replica's
	failure        error        // of the last request to Grid, if not reported yet
}

func (w *worker) run() {
	defer w.yield()
	ctx, cancel := context.WithTimeout(w.stop, wire.RequestTimeout)
	session, err := w.open(ctx, w.name, w.sealed)
	if cancel(); err != nil {
		err = wire.Both(err, w.skip())
		if w.stop.Err() == nil {
			w.tell(EventUnreadable, err)
		}
		return
	}
	w.Session = &session
	for more := true; more; {
		more = w.step()
	}
}

// step does the next thing that is due, and reports whether the row is still ours.
func (w *worker) step() (more bool) {
	if _, settled := w.grid.Wire.Clock.Read(); settled && w.Record.Blind {
		w.Record.Expiry, w.Record.Blind = w.expiryOf(*w.Session), false
	}
	action, at := w.Decide(schedule.Outcome{})
	now := w.Now()
	lapse, why := w.config.lapse(w.putAt, w.readAt)
	over := w.stop.Err() != nil || !w.Record.Blind && !now.Before(w.Record.Expiry) // Expiry is the sweep's to note.

	switch {
	case over && w.Processing():
		return w.send()
	case w.Record.Gone && errors.Is(w.failure, refresh.ErrSessionEnded):
		w.finishRow(whyVerdict, w.failure)
	case !w.Record.Open && !now.Before(lapse):
		w.finishRow(why, ended(why))
	case over, action == schedule.Wait && (!w.Record.Open || !at.Before(w.Record.Until)), action == schedule.GiveUp:
		w.giveBack(at)
	case action == schedule.Wait:
		w.tell(EventFailed, w.failure)
		w.failure, w.slot = nil, wire.Sleep(w.stop, at.Sub(now)) && w.slots.take(w.stop, 1) == 1
		return true
	case action == schedule.Ask:
		w.note(w.Ask(w.stop))
		return true
	case action == schedule.Refresh:
		if w.note(w.Sign(w.stop)); w.failure != nil || w.stop.Err() != nil {
			return true
		}
		fallthrough
	default:
		// A signature is sent only once the row counts it. A re-send is counted
		// already, so it need not wait for the database.
		switch err := w.hold(); {
		case errors.Is(err, pgx.ErrNoRows):
			w.giveBack(now)
		case err != nil && action == schedule.Refresh:
			w.tell(EventFailed, fmt.Errorf("counting a signature: %w", err))
		default:
			return w.send()
		}
	}
	return false
}

func (w *worker) send() (more bool) {
	issued, err := w.Send(w.stop)
	if w.note(err); err != nil {
		return true
	}
	w.slots.speedUp()
	w.failure = w.Replace(issued.Session, w.expiryOf(*issued.Session))
	if w.Session != issued.Session {
		return true
	}
	if w.save() {
		w.guard(w.finish, issued.Log)
		w.tell(EventFailed, w.failure)
		w.report(w.finish, Event{Name: w.name, Kind: EventRefreshed})
	}
	return false
}

// save tries until the new session expires: the old one may have died of the refresh.
func (w *worker) save() (saved bool) {
	w.unsaved.Add(1)
	version := newToken()
	for try := 0; ; try++ {
		ctx, cancel := context.WithTimeout(w.finish, queryTimeout)
		sealed, err := w.seal(ctx, w.name, *w.Session)
		if cancel(); err == nil {
			saved, err = w.store(version, sealed)
		}
		if err == nil || !w.Now().Before(w.Record.Expiry) {
			w.unsaved.Add(-1)
			break
		}
		w.yield()
		// On a goroutine, so that a hook which stalls does not hold up the save.
		w.running.Go(func() { w.report(w.finish, Event{w.name, EventFailed, fmt.Errorf("saving the new session: %w", err)}) })
		if !wire.Sleep(w.finish, wire.Backoff(try, time.Second)) {
			return false
		}
	}
	if w.yield(); !saved {
		// A Put, a Delete, a logout or another worker came first. Nobody will ever
		// use this session, and it could evict one of the user's others.
		w.giveBack(w.Now())
		ctx, cancel := context.WithTimeout(w.stop, wire.RequestTimeout)
		defer cancel()
		_ = account.Revoke(ctx, w.grid.Wire, w.Session.ID, w.Session.Key) // If this fails, the key still dies here.
	}
	return saved
}

// expiryOf puts a session's expiry on the database's clock.
func (w *worker) expiryOf(s refresh.Session) time.Time {
	database := w.Now()
	grid, settled := w.grid.Wire.Clock.Read()
	if issuedAt := w.grid.Facts(s).IssuedAt; !settled || grid.Before(issuedAt) {
		grid = issuedAt
	}
	return database.Add(s.ExpiresAt.Sub(grid))
}

// orLapse returns due, or when the row passes a limit if that is sooner.
func (w *worker) orLapse(due time.Time) time.Time {
	if lapse, _ := w.config.lapse(w.putAt, w.readAt); lapse.Before(due) {
		return lapse
	}
	return due
}

// note takes the result of a request to Grid.
func (w *worker) note(err error) {
	w.failure = err
	if e, ok := errors.AsType[*refresh.Error](err); ok && e.StatusCode == http.StatusTooManyRequests {
		w.slots.slowDown(w.Record.NotBefore.Sub(w.Now()))
	}
}

func (w *worker) giveBack(due time.Time) {
	err := w.release(due)
	if w.stop.Err() == nil {
		err = wire.Both(renew.Passing(w.failure), err)
	}
	w.tell(EventFailed, err)
}

func (w *worker) finishRow(why string, cause error) {
	var done bool
	err := w.query(func(ctx context.Context) (err error) {
		done, err = w.end(ctx, w.name, w.version, w.lease, why)
		return err
	})
	if done {
		w.tell(EventEnded, cause)
	} else {
		w.failure = err
		w.giveBack(w.Now())
	}
}

// tell gives up the slot, and then reports err, if there is one.
func (w *worker) tell(kind EventKind, err error) {
	if w.yield(); err != nil {
		w.report(w.finish, Event{w.name, kind, err})
	}
}

func (w *worker) yield() {
	if w.slot {
		w.slot = false
		w.slots.give(1)
	}
}
