package pgkeeper

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gridsession/gridsession/internal/clock"
	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wait"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

// worker has one row from its claim until it gives it back. Package schedule makes
// its decisions, on the database's clock.
type worker struct {
	replica *replica
	row     claimed
	limit   limit
	renewal *renew.Renewal

	database clock.Reading // It errs on the early side, by the time that a reply took.
	hasSlot  bool          // one of the replica's, which bound its requests to Grid
	began    time.Time     // the current attempt
	failure  error         // of the last request to Grid, if not reported yet
}

// work does all that is due for a row. It comes with one of the replica's slots.
func (r *replica) work(row claimed) {
	w := &worker{
		replica:  r,
		row:      row,
		limit:    r.keeper.config.firstLimit(row.putAt, row.readAt),
		database: row.database,
		hasSlot:  true,
		began:    time.Now(),
	}
	defer w.freeSlot()

	ctx, cancel := context.WithTimeout(r.stop, wire.RequestTimeout)
	session, err := r.keeper.open(ctx, row.name, row.sealed)
	cancel()
	if err != nil {
		err = wire.Both(err, r.skip(row))
		w.freeSlot()
		if !r.stopping() {
			r.report(Event{Name: row.name, Kind: EventUnreadable, Err: err, Took: time.Since(w.began)})
		}
		return
	}

	w.renewal = renew.New(r.keeper.grid, w.now, session, schedule.Resume(row.state))
	if row.ended {
		w.revoke()
		return
	}
	for more := true; more; {
		more = w.step()
	}
}

// now returns the time on the database's clock.
func (w *worker) now() schedule.Time { return schedule.Time{Time: w.database.Now()} }

// step does the next thing that is due. It reports whether there is more to do, as
// do the methods that it ends in.
func (w *worker) step() (more bool) {
	w.correctGuessedExpiry()

	now := w.now()
	next := w.renewal.Plan.NextForRow(now, w.limit.at, w.replica.stopping())
	switch next.Action {
	case schedule.Ask:
		w.noteResult(w.renewal.Ask(w.replica.stop))
		return true
	case schedule.Refresh:
		return w.signAndSend()
	case schedule.Wait:
		w.waitToResend(next.At.Sub(now.Time))
		return true
	case schedule.Resend:
		return w.resend()
	case schedule.Collect:
		return w.send()
	case schedule.EndByGrid:
		w.endByVerdict()
	case schedule.EndByLimit:
		w.endByLimit()
	default:
		w.release(next.At)
	}
	return false
}

// correctGuessedExpiry replaces the guess of a Put that did not know Grid's clock.
func (w *worker) correctGuessedExpiry() {
	_, known := w.replica.keeper.grid.Clock().Read()
	if known && w.renewal.Plan.State().ExpiryIsGuess {
		w.renewal.Plan.ExpiryLearnt(w.expiryOf(w.renewal.Session()))
	}
}

// expiryOf puts a session's expiry on the database's clock.
func (w *worker) expiryOf(s grid.Session) time.Time {
	onDatabase := w.now()
	onGrid, known := w.replica.keeper.grid.Clock().Read()

	// Grid's clock is at least where it was when it issued the session.
	if issuedAt := s.Facts().IssuedAt; !known || onGrid.Before(issuedAt) {
		onGrid = issuedAt
	}
	return onDatabase.Add(s.ExpiresAt.Sub(onGrid))
}

// signAndSend refreshes with a fresh challenge.
func (w *worker) signAndSend() (more bool) {
	w.noteResult(w.renewal.Sign(w.replica.stop))
	if w.failure != nil || w.replica.stopping() {
		return true
	}

	// A signature is sent only once the row counts it, or replicas that die in turn
	// could sign without limit.
	err := w.countSignature()
	if errors.Is(err, pgx.ErrNoRows) {
		w.release(w.now().Time)
		return false
	}
	if err != nil {
		w.reportFailure(fmt.Errorf("counting a signature: %w", err))
		return false
	}
	return w.send()
}

// resend sends the signed request again, if the row is still ours. It is counted
// already, so a database that is down does not hold it up.
func (w *worker) resend() (more bool) {
	if err := w.countSignature(); errors.Is(err, pgx.ErrNoRows) {
		w.release(w.now().Time)
		return false
	}
	return w.send()
}

// countSignature writes the budget to the row, and extends the lease for as long as
// the signed request may be sent. The error is pgx.ErrNoRows if the row is no longer ours.
func (w *worker) countSignature() error {
	const challengeLifetime = 5 * time.Minute
	now := w.now()
	budget := w.renewal.Plan.State().Budget
	window := min(budget.Until.Sub(now.Time), challengeLifetime)
	oneRequest := w.renewal.Plan.Timeout(now, wire.RequestTimeout, time.Second)

	databaseNow, err := w.replica.count(w.row, budget, max(window, oneRequest))
	w.database = clock.ReadingOf(clock.Later(databaseNow, w.database.Now()))
	return err
}

// waitToResend reports the failure, and waits. Other rows get the slot meanwhile.
func (w *worker) waitToResend(d time.Duration) {
	w.reportFailure(w.failure)
	w.failure = nil

	if wait.Sleep(w.replica.stop, d) {
		w.hasSlot = w.replica.slots.take(w.replica.stop, 1) == 1
	}
	w.began = time.Now()
}

// send sends the signed request, and saves the session that it gives.
func (w *worker) send() (more bool) {
	refreshed, err := w.renewal.Send(w.replica.stop)
	w.noteResult(err)
	if err != nil {
		return true
	}
	w.replica.slots.speedUp()

	taken, noGain := w.renewal.Replace(refreshed.Session, w.expiryOf(refreshed.Session))
	w.failure = noGain
	if !taken {
		return true
	}
	if !w.save() {
		return false
	}

	// The user's logger and hook run only now that the key is safe.
	event := w.event(EventRefreshed, nil)
	keeper, ctx := w.replica.keeper, w.replica.finish
	keeper.guard(ctx, func() { refreshed.Log(ctx, keeper.logger(w.row.name)) })
	w.reportFailure(noGain)
	w.report(event)
	return false
}

// noteResult takes the error of a request to Grid, or nil.
func (w *worker) noteResult(err error) {
	w.failure = err
	if e, ok := errors.AsType[*refresh.Error](err); ok && e.StatusCode == http.StatusTooManyRequests {
		backoff := w.renewal.Plan.State().NotBefore.Sub(w.now().Time)
		w.replica.slots.slowDown(backoff)
	}
}

// release gives the row back, to be claimed again at due, and reports the failure if there is one.
func (w *worker) release(due time.Time) {
	wrongToken := errors.Is(w.failure, grid.ErrTokenCannotSee)
	err := w.replica.release(w.row, w.renewal.Plan.State(), w.orLimit(due), wrongToken)

	// A request that was cut off by the stop is no news.
	if !w.replica.stopping() {
		err = wire.Both(wire.NotFinal(w.failure), err)
	}
	w.reportFailure(err)
}

// orLimit returns due, or when the row reaches its limit if that is sooner.
func (w *worker) orLimit(due time.Time) time.Time {
	if !w.row.ended && w.limit.at.Before(due) {
		return w.limit.at
	}
	return due
}

// endByVerdict ends a row whose session is dead. w.failure is the proof.
func (w *worker) endByVerdict() {
	var done bool
	err := w.replica.query(func(ctx context.Context) (err error) {
		done, err = w.replica.keeper.endByVerdict(ctx, w.row.name, w.row.version, w.row.lease, w.failure)
		return err
	})
	if !done {
		w.notEnded(err)
		return
	}

	event := w.event(EventEnded, w.failure)
	event.Ending = EndingLoss
	w.report(event)
}

// endByLimit ends a row that has been idle or alive for too long. Its next claim revokes it.
func (w *worker) endByLimit() {
	var done bool
	err := w.replica.query(func(ctx context.Context) (err error) {
		done, err = w.replica.keeper.endByLimit(ctx, w.row.name, w.row.putAt, w.limit.why)
		return err
	})
	if !done {
		w.notEnded(err)
		return
	}
	w.report(endedEvent(w.row.name, w.renewal.Session().ID, w.limit.why))
}

// notEnded gives back a row that has moved on, or that the database has failed to end
// with err. It is due again at once.
func (w *worker) notEnded(err error) {
	w.failure = err
	w.release(w.now().Time)
}

func (w *worker) event(kind EventKind, err error) Event {
	return Event{Name: w.row.name, Kind: kind, Err: err, SessionID: w.renewal.Session().ID, Took: time.Since(w.began)}
}

// report frees the slot first, so that a hook which stalls holds up no other row.
func (w *worker) report(e Event) {
	w.freeSlot()
	w.replica.report(e)
}

// reportFailure frees the slot, and reports err if there is one.
func (w *worker) reportFailure(err error) {
	w.freeSlot()
	if err != nil {
		w.report(w.event(EventFailed, err))
	}
}

func (w *worker) freeSlot() {
	if w.hasSlot {
		w.hasSlot = false
		w.replica.slots.give(1)
	}
}
