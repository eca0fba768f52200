package refresh

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
)

const (
	// longestSleep bounds how late a keeper notices a change in its store, or
	// that the machine was suspended, since timers stop meanwhile.
	longestSleep = 25 * time.Second

	// watchSleep is how often it looks for another keeper's refresh, once one is due.
	watchSleep = 2 * time.Second

	never = time.Duration(math.MinInt64)
)

// state is a Keeper between rounds. Package schedule makes its decisions.
type state struct {
	renew.Renewal[Session]
	config KeeperConfig
	store  storeState
	clock  wire.Floor // zero for each new session

	doubts  int64 // as in view
	failure error // why the last try failed, or the session is gone
	ended   error // set when no round will follow
}

// now returns the time on Grid's clock, and notes whether that is only a guess.
func (s *state) now() time.Time {
	now, settled := s.clock.Read(s.Client.Wire.Clock)
	if settled && s.Record.Blind { // These were guesses too.
		s.Record.NotBefore, s.Record.LoginAt = time.Time{}, time.Time{}
	}
	s.Record.Blind = !settled
	return now
}

// hold takes on a session that did not come from our own refresh.
func (s *state) hold(session Session) {
	s.Hold(&session, session.ExpiresAt)
	s.Record.Budget, s.clock, s.failure = session.budget, wire.Floor{}, nil
}

// round rereads the store and does what is due. Before anything slow, it shows
// readers what it has learnt. log logs the new session, if there is one.
func (s *state) round(ctx context.Context, show func(*view)) (log func(), err error) {
	due := func() schedule.Action {
		action := s.Note(schedule.Nothing)
		if s.ended != nil || ctx.Err() != nil {
			return schedule.Wait
		} else if action != schedule.Wait {
			show(s.view())
		}
		return action
	}
	log = func() {}
	storeErr, givingUp := s.reread(ctx), false
	if due() == schedule.Ask {
		err = s.note(s.Ask(ctx))
	}
	if action := due(); action != schedule.Wait && action != schedule.Ask || s.unsaved() {
		storeErr = s.underLock(ctx, func() {
			switch due() {
			case schedule.Refresh:
				if failure := s.Sign(ctx); failure != nil {
					err = s.note(failure)
					break
				}
				fallthrough
			case schedule.Resend:
				log, err = s.send(ctx)
			case schedule.Login:
				err = s.login(ctx)
			case schedule.GiveUp:
				givingUp = true
			default:
			}
		})
	}
	if s.store.note(storeErr); givingUp && storeErr == nil {
		if wait := time.Until(s.store.calm); wait > 0 {
			s.Record.NotBefore = s.Now().Add(wait)
		} else {
			s.ended = s.verdict()
		}
	}
	return log, errors.Join(renew.Passing(err), storeErr)
}

func (s *state) send(ctx context.Context) (log func(), err error) {
	issued, err := s.Send(ctx)
	if err != nil {
		return func() {}, s.note(err)
	}
	if err = s.Replace(issued.Session, issued.Session.ExpiresAt); err == nil {
		s.clock = wire.Floor{}
		s.allowLogins()
	}
	return issued.Log, s.note(err)
}

func (s *state) login(stop context.Context) error {
	stop, cancel := context.WithTimeout(stop, wire.DefaultTimeout)
	defer cancel()
	ctx, cancel := wire.Linger(stop)
	defer cancel()
	session, err := wire.Await(ctx, func() (Session, error) { return s.config.Login(stop) })
	if s.Note(schedule.LoggedIn); err == nil {
		err = session.validate()
	}
	if err != nil {
		err = fmt.Errorf("refresh: logging in: %w", err)
		s.failure = wire.Both(s.verdict(), err)
		return err
	}
	s.hold(session)
	return nil
}

func (s *state) allowLogins() {
	if s.config.Login != nil {
		s.Record.LoginsLeft = schedule.Logins
	}
}

// note remembers the result of a request, for readers who find no session. It
// returns what OnError should get, which Grid's verdict is not.
func (s *state) note(err error) error {
	if s.failure = err; s.Record.Gone && errors.Is(err, ErrSessionEnded) {
		return nil
	}
	return err
}

// verdict says why the session is gone.
func (s *state) verdict() error {
	if errors.Is(s.failure, ErrSessionEnded) {
		return s.failure
	}
	return wire.Both(fmt.Errorf("refresh: %w", renew.ErrGaveUp), s.failure)
}

// finish is a round for a keeper that has been told to stop: it collects a
// session that Grid is working on, and saves.
func (s *state) finish(stopped context.Context) (log func(), err error) {
	if log = func() {}; s.ended == nil && s.Processing() {
		log, _ = s.send(stopped)
	}
	if s.unsaved() {
		err = s.update(context.WithoutCancel(stopped), storeTimeout, nil)
	}
	return log, err
}

// view returns what readers should see, and when the next round is due.
func (s *state) view() *view {
	if s.ended != nil {
		return &view{err: s.ended, final: true}
	}
	_, at := s.Decide(schedule.Outcome{})
	now, r := s.Now(), s.Record
	v := &view{session: s.Session, valid: r.Expiry.Sub(now), sleep: min(at.Sub(now), longestSleep), err: errExpired}
	if why := wire.Both(renew.Passing(s.failure), s.store.err); why != nil {
		v.err = fmt.Errorf("refresh: no valid session: %w", why)
	}
	switch {
	case r.Gone:
		v.valid = never
	case r.Expiry.IsZero():
		v.valid = math.MaxInt64
	}
	if s.config.Store != nil && v.valid > 0 && v.valid <= r.Margin {
		v.sleep = min(v.sleep, watchSleep)
	}
	if s.store.err != nil && (v.sleep <= 0 || s.unsaved()) {
		retry := wire.Backoff(s.store.failures, r.Timeout(now, longestSleep, watchSleep/8))
		if v.sleep <= 0 || retry < v.sleep {
			v.sleep = retry
		}
	}
	return v
}

var errExpired = errors.New("refresh: no valid session: it has expired, and is not replaced yet")
