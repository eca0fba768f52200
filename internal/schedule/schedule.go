// Package schedule decides when a keeper refreshes, waits, tries again or gives
// up. It does no I/O and has no clock: [Decide] is a pure function, and all its
// times are on whichever one clock the caller uses.
//
// The rule is that a session is signed for at most four times. Each signature
// opens a part of the margin, an equal share of what is left of it, and the
// signed request is re-sent until that part ends. So a spell of trouble cannot
// use up the tries at once, and the last one comes late enough to outlast it.
package schedule

import (
	"hash/crc32"
	"math"
	"time"
)

const (
	// Parts bounds the sessions that are issued to no purpose for one that is
	// kept. Turnkey holds ten for a user, and evicts the oldest.
	Parts = 4

	// Logins is how often a keeper may log in with no refresh in between.
	Logins = 3

	// DefaultLifetime is Grid's, assumed when a session does not show its own.
	DefaultLifetime = 15 * time.Minute

	// AskInterval is the least time between two questions that callers' doubts cause.
	AskInterval = 5 * time.Second

	shortestWait   = 250 * time.Millisecond
	longestBackoff = 30 * time.Second

	// settleTime is how long another keeper may take over one round.
	settleTime = 75 * time.Second
)

// Budget is the part of a [Record] that keepers on one store share.
type Budget struct {
	Signed int       `json:"signed"` // challenges signed to replace this session
	Until  time.Time `json:"until"`  // when the part of the last one ends
}

// Record is what a keeper knows about one session.
type Record struct {
	Expiry time.Time     // zero if unknown
	Margin time.Duration // how long before Expiry a refresh is due
	Budget

	Open  bool // this keeper holds the signed request of the current part
	Blind bool // Expiry cannot be compared with the time until Grid's clock is read
	Doubt bool // a caller's stamp was refused, and Grid has not been asked since
	Gone  bool // the session has ended

	Failures  int       // in a row
	NotBefore time.Time // the end of the backoff
	AskedAt   time.Time

	LoginsLeft int
	LoginAt    time.Time
}

// Margin returns 30% to 37% of lifetime, so that sessions which began together
// drift apart. The id decides, so that keepers which share a session wake
// together: one refreshes, and the rest adopt the result at once.
func Margin(id string, lifetime time.Duration) time.Duration {
	return time.Duration(float64(lifetime) * (0.3 + float64(crc32.ChecksumIEEE([]byte(id)))/math.MaxUint32/15))
}

// Event is what has just happened.
type Event int

// The events.
const (
	Nothing    Event = iota // but the passing of time
	Signed                  // a fresh challenge was signed, and is about to be sent
	Failed                  // a request failed, and the same one may yet work
	Processing              // Grid is still working on the signed request
	Spent                   // the signed request can no longer give a session
	Answered                // Grid gave a challenge that was only asked for
	Ended                   // Grid's verdict is that the session has ended
	Doubted                 // a caller's stamp was refused
	LoggedIn                // a login was tried, whatever came of it
)

// Outcome is an event, and how long the server asked us to wait.
type Outcome struct {
	Event      Event
	RetryAfter time.Duration
}

// Action is what to do.
type Action int

// The actions.
const (
	Wait    Action = iota
	Ask            // for a challenge that is never signed, and so creates nothing
	Refresh        // with a fresh challenge
	Resend         // the signed request
	Login
	GiveUp
)

// Decide returns the record after an outcome, what to do now, and when the next
// action is due.
func Decide(r Record, o Outcome, now time.Time) (Record, Action, time.Time) {
	r = r.after(o, now)
	action, at := r.next(now)
	if now.Before(at) {
		return r, Wait, at
	}
	return r, action, now
}

func (r Record) after(o Outcome, now time.Time) Record {
	switch o.Event {
	case Signed:
		r.Until = now.Add(r.part(now))
		r.Signed++
		r.Open, r.Doubt, r.Failures, r.NotBefore = true, false, 0, time.Time{}
	case Failed, Spent:
		r.Open = r.Open && o.Event == Failed
		r.NotBefore = now.Add(r.backoff(o.RetryAfter, now))
		if r.Failures++; o.RetryAfter == 0 && now.Before(r.Until) && r.Until.Before(r.NotBefore) {
			r.NotBefore = r.Until // A fresh challenge need not wait for the failures of this one.
		}
	case Processing:
		r.NotBefore = now.Add(shortestWait)
	case Answered:
		if r.Doubt {
			r.AskedAt = now
		}
		r.Doubt, r.Failures, r.NotBefore = false, 0, time.Time{}
	case Ended:
		// If another keeper's request is open, it may have replaced the session.
		if r.NotBefore = now; !r.Open && now.Before(r.Until) {
			r.NotBefore = now.Add(min(r.Until.Sub(now), settleTime))
		}
		r.Gone, r.Open = true, false
	case Doubted:
		r.Doubt = true
	case LoggedIn:
		// The second try is for a blip, and the last must outlast a spell of trouble.
		r.LoginsLeft--
		if r.LoginAt = now.Add(5 * time.Second); r.LoginsLeft == 1 {
			r.LoginAt = now.Add(2*time.Minute + 5*time.Second)
		}
	case Nothing:
	}
	r.Open = r.Open && now.Before(r.Until)
	if !r.Gone && !r.Blind && r.Signed >= Parts && !now.Before(latest(r.Until, r.Expiry)) {
		r.Gone, r.NotBefore = true, now
	}
	return r
}

func (r Record) next(now time.Time) (Action, time.Time) {
	switch {
	case r.Gone && r.LoginsLeft > 0:
		return Login, latest(r.NotBefore, r.LoginAt)
	case r.Gone:
		return GiveUp, r.NotBefore
	case r.Open && r.NotBefore.Before(r.Until):
		return Resend, r.NotBefore
	case r.Blind:
		return Ask, r.NotBefore
	}
	action, at := Refresh, latest(r.NotBefore, r.Until, r.Expiry.Add(-r.Margin))
	if r.Signed >= Parts {
		action, at = GiveUp, latest(r.Until, r.Expiry)
	}
	if ask := latest(r.NotBefore, r.AskedAt.Add(AskInterval)); r.Doubt && latest(ask, now).Before(at) {
		return Ask, ask
	}
	return action, at
}

func (r Record) left(now time.Time) time.Duration { return max(0, r.Expiry.Sub(now)) }

// part shares the time that is left among the signatures that are left.
func (r Record) part(now time.Time) time.Duration {
	if r.Expiry.IsZero() {
		return r.Margin / Parts
	}
	return max(r.left(now)/time.Duration(min(max(1, Parts-r.Signed), Parts)), shortestWait)
}

// backoff doubles with each failure. Neither it nor a Retry-After may take more
// than half of the time that is left.
func (r Record) backoff(retryAfter time.Duration, now time.Time) time.Duration {
	if r.Blind { // There may be less time than there seems.
		retryAfter = min(retryAfter, longestBackoff)
	}
	wait := min(shortestWait<<min(r.Failures, 16), longestBackoff, max(r.Margin/10, shortestWait))
	// The margin's last digits come from the id, and serve as jitter.
	wait -= (r.Margin%1009 + 389*time.Duration(r.Failures)) % 1009 * (wait / 2018)
	return min(wait+retryAfter, r.Timeout(now, longestBackoff+retryAfter, shortestWait))
}

// Timeout returns how long one step may take, which is limit if time allows. It
// is never more than half of the time that is left, unless that is under least.
func (r Record) Timeout(now time.Time, limit, least time.Duration) time.Duration {
	if left := r.left(now); left > 0 && !r.Gone {
		return min(limit, max(left/2, least))
	}
	return min(limit, 2*longestBackoff)
}

// Patience returns how long to keep trying a store's lock before acting without
// it. That risks a second refresh beside another keeper's, which is better than
// losing the session.
func (r Record) Patience(now time.Time) time.Duration {
	if left := r.left(now); left > 0 && !r.Gone {
		return left / 3 * 2
	}
	return settleTime
}

func latest(first time.Time, rest ...time.Time) time.Time {
	for _, t := range rest {
		if t.After(first) {
			first = t
		}
	}
	return first
}
