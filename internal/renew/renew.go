// Package renew carries out package schedule's decisions against Grid, one
// request at a time. refresh.Keeper and pgkeeper add the storing and the timing.
package renew

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridsession/gridsession/internal/account"
	"github.com/gridsession/gridsession/internal/link"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
)

// shortestTimeout is the least that a request gets, however little time is left.
const shortestTimeout = 2 * time.Second

// ErrGaveUp ends a session for which every signature has been spent.
var ErrGaveUp = fmt.Errorf("none of %d signed challenges gave a session that could be used: %w", schedule.Parts, wire.ErrSessionEnded)

// Renewal is a session, its record, and the signed request that may replace it.
// One goroutine at a time uses it. It never logs, so that its caller can save first.
type Renewal[S comparable] struct {
	Client  *link.Client[S]
	Session *S
	Record  schedule.Record
	Now     func() time.Time // the clock that Record is on

	signed *wire.Call
	next   *S
}

// Issued is a session that Grid has just issued.
type Issued[S comparable] struct {
	Session *S
	Log     func()
}

// Hold starts afresh with s, which expires at expiry on the record's clock.
func (r *Renewal[S]) Hold(s *S, expiry time.Time) {
	facts := r.Client.Facts(*s)
	r.Session, r.signed, r.next = s, nil, nil
	r.Record = schedule.Record{
		Expiry: expiry, Margin: schedule.Margin(facts.ID, Lifetime(facts, expiry.Sub(r.Now()))),
		AskedAt: r.Record.AskedAt, LoginsLeft: r.Record.LoginsLeft, LoginAt: r.Record.LoginAt,
	}
}

// Lifetime returns the whole length of a session, of which so much is left.
func Lifetime(facts link.Facts, left time.Duration) time.Duration {
	if lifetime := facts.ExpiresAt.Sub(facts.IssuedAt); !facts.IssuedAt.IsZero() && lifetime > 0 {
		return lifetime
	}
	return max(schedule.DefaultLifetime, left)
}

// Decide notes an outcome, and returns what to do now and when the next action is due.
func (r *Renewal[S]) Decide(o schedule.Outcome) (action schedule.Action, at time.Time) {
	now := r.Now()
	r.Record, action, at = schedule.Decide(r.Record, o, now)
	return action, at
}

// Note is [Renewal.Decide] for a bare event.
func (r *Renewal[S]) Note(event schedule.Event) schedule.Action {
	action, _ := r.Decide(schedule.Outcome{Event: event})
	return action
}

// Processing reports whether Grid is at work on the signed request.
func (r *Renewal[S]) Processing() bool {
	return r.Record.Open && r.signed != nil && r.signed.Processing
}

// Ask gets a challenge that is never signed, to read Grid's clock or to learn
// whether the session lives.
func (r *Renewal[S]) Ask(ctx context.Context) error {
	x, err := r.Client.Probe(*r.Session)
	if err != nil {
		return r.failed(ctx, nil, err)
	}
	r.pace(x)
	ask := func() error { return r.Client.Wire.Begin(ctx, x) }
	if r.Record.Doubt {
		err = ask()
	} else {
		inLine, cancel := context.WithTimeout(ctx, x.Paced)
		defer cancel()
		err = r.Client.Wire.Clock.Settle(inLine, ask)
	}
	if err != nil {
		return r.failed(ctx, x, err)
	}
	r.Note(schedule.Answered)
	return nil
}

// Sign gets a fresh challenge and signs it, which opens a part of the margin.
// Nothing has taken effect until [Renewal.Send].
func (r *Renewal[S]) Sign(ctx context.Context) error {
	// A KMS gets longer than a request does.
	signing, cancel := context.WithTimeout(ctx, r.Record.Timeout(r.Now(), wire.DefaultTimeout, shortestTimeout))
	defer cancel()
	next := new(S)
	x, err := r.Client.Refresh(signing, *r.Session, next)
	if err == nil {
		r.pace(x)
		err = r.Client.Wire.Sign(signing, x, r.Client.Facts(*r.Session).Key)
	}
	if err != nil {
		return r.failed(ctx, x, err)
	}
	r.signed, r.next = x, next
	r.Note(schedule.Signed)
	return nil
}

// Send sends the signed request, for the first time or again.
func (r *Renewal[S]) Send(ctx context.Context) (Issued[S], error) {
	x, previous := r.signed, r.Client.Facts(*r.Session)
	r.pace(x)
	if err := r.Client.Wire.Complete(ctx, x); err != nil {
		return Issued[S]{}, r.failed(ctx, x, err)
	}
	next := r.Client.Facts(*r.next)
	return Issued[S]{r.next, func() { r.Client.Wire.LogRefresh(ctx, x, previous.ID, next.ID, next.ExpiresAt) }}, nil
}

// Replace goes on with an issued session, which expires at expiry on the record's
// clock. One that buys no time would be refreshed ever faster, so it inherits the
// signatures spent, and is an error. It is still held if it lives, since the old
// one may have died of the refresh.
func (r *Renewal[S]) Replace(s *S, expiry time.Time) error {
	old, next, spent := r.Client.Facts(*r.Session), r.Client.Facts(*s), r.Record.Signed
	lives, later := next.ExpiresAt.After(next.IssuedAt), next.ExpiresAt.After(old.ExpiresAt)
	if lives || later && !old.ExpiresAt.IsZero() {
		if r.Hold(s, expiry); lives && later {
			return nil
		}
		r.Record.Signed = spent - 1
		r.Note(schedule.Signed)
	}
	r.Note(schedule.Spent)
	return errors.New("refresh: the new session has expired, or ends no later than the old one")
}

func (r *Renewal[S]) pace(x *wire.Call) {
	now := r.Now()
	x.Paced = r.Record.Timeout(now, wire.RequestTimeout, shortestTimeout)
	// A proxy can rewrite the Date of a true refusal, so our own clock must agree.
	if x.Expiry = (time.Time{}); r.Record.Blind || !now.Before(r.Record.Expiry) {
		x.Expiry = r.Client.Facts(*r.Session).ExpiresAt
	}
}

// failed notes what err means for the plan, and returns it. x may be nil.
func (r *Renewal[S]) failed(ctx context.Context, x *wire.Call, err error) error {
	outcome := schedule.Outcome{Event: schedule.Failed}
	answered := x != nil && x.Answer != nil
	if answered {
		outcome.RetryAfter = x.Answer.RetryAfter
	}
	switch sent := x != nil && x == r.signed; {
	case answered && errors.Is(x.Answer.Cause, wire.ErrSessionEnded):
		outcome.Event = schedule.Ended
	case answered && errors.Is(x.Answer.Cause, wire.ErrUnauthorized) && r.unlisted(ctx, x.Paced):
		outcome.Event, err = schedule.Ended, fmt.Errorf("%w; the token works, and the account no longer lists the session: %w", err, wire.ErrSessionEnded)
	case sent && (x.Stale || ctx.Err() != nil || !x.Heard.Now().Before(x.Challenge.ExpiresAt)):
		outcome.Event = schedule.Spent
	case sent && x.Processing:
		outcome.Event = schedule.Processing
	}
	r.Decide(outcome)
	return err
}

// unlisted settles a 401, which a wrong API token and a revoked session both get.
func (r *Renewal[S]) unlisted(ctx context.Context, timeout time.Duration) bool {
	facts := r.Client.Facts(*r.Session)
	list, err := account.Sessions(ctx, r.Client.Wire, facts.AccountID, timeout)
	return err == nil && !account.Has(list, facts.ID)
}

// Passing returns err in a form that does not say that the session has ended, for
// a keeper that has not given up yet.
func Passing(err error) error {
	if errors.Is(err, wire.ErrSessionEnded) {
		return errors.New(err.Error())
	}
	return err
}
