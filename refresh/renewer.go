package refresh

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/gridsession/gridsession/signer"
)

const (
	// maxWasted bounds the sessions that are issued to no purpose, by refreshes
	// or by logins. Turnkey keeps ten for a user and evicts the oldest.
	maxWasted = 3

	defaultLifetime = 15 * time.Minute // Grid's, assumed when a session does not show its own
	longestBackoff  = 30 * time.Second

	never   = time.Duration(math.MinInt64)
	forever = time.Duration(math.MaxInt64)
)

// renewer decides what a Keeper does next, and does it. One goroutine at a time uses it.
type renewer struct {
	client *Client
	config KeeperConfig

	storedID string // of the session last seen in the store
	failures int    // rounds in a row that failed
	logins   int    // since the last refresh

	held
}

// held is a session and what has become of it.
type held struct {
	session  Session
	lifetime time.Duration
	lead     time.Duration // how long before expiry to refresh

	// pending is a signed request with no final answer yet. Sending it again
	// cannot create a second session, as a fresh challenge could.
	pending *signedExchange
	wasted  int
	ended   error
}

func (r *renewer) hold(s Session) {
	issued := s.issuedAt
	for _, t := range []time.Time{s.UpdatedAt, s.CreatedAt} {
		if issued.IsZero() {
			issued = t
		}
	}
	lifetime := s.ExpiresAt.Sub(issued)
	if issued.IsZero() || lifetime <= 0 {
		lifetime = max(defaultLifetime, s.ExpiresAt.Sub(r.client.clock.now()))
	}
	// From 30% to 37%, so that sessions which began together drift apart. The id
	// decides, so that processes which share a session wake together: one
	// refreshes, and the rest adopt the result at once.
	jitter := float64(crc32.ChecksumIEEE([]byte(s.ID))) / math.MaxUint32
	lead := time.Duration(float64(lifetime) * (0.3 + jitter/15))
	r.held = held{session: s, lifetime: lifetime, lead: lead}
}

// left returns the session's remaining time on Grid's clock, or zero if its
// expiry is unknown.
func (r *renewer) left() time.Duration {
	return max(0, r.session.ExpiresAt.Sub(r.client.clock.now()))
}

// step refreshes the session if it is due, or replaces it if it has ended.
// It calls withdraw before a login, since readers must not get the old session.
func (r *renewer) step(ctx context.Context, withdraw func()) error {
	if r.ended == nil {
		err := r.refresh(ctx)
		if !errors.Is(err, ErrSessionEnded) {
			return err
		}
		r.ended = err
	}
	if r.stopped() {
		return r.ended
	}
	withdraw()
	r.logins++
	ctx, cancel := context.WithTimeout(ctx, defaultTimeout)
	defer cancel()
	s, err := r.config.Login(ctx)
	if err == nil {
		err = s.validate()
	}
	switch {
	case err == nil:
		r.hold(s)
		return nil
	case r.stopped():
		return fmt.Errorf("%w; logging in failed too: %w", r.ended, err)
	}
	return fmt.Errorf("refresh: logging in: %w", err)
}

func (r *renewer) stopped() bool {
	return r.ended != nil && (r.config.Login == nil || r.logins >= maxWasted)
}

func (r *renewer) refresh(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, defaultTimeout)
	defer cancel()
	if err := r.readClock(ctx); err != nil {
		return err
	}
	switch left := r.left(); {
	case r.wasted >= maxWasted && left == 0:
		return fmt.Errorf("refresh: gave up after %d sessions that could not be used: %w", maxWasted, ErrSessionEnded)
	case r.wasted >= maxWasted || left > r.lead:
		return nil
	}

	if r.pending == nil {
		if r.pending, err = r.client.sign(ctx, r.session); err != nil {
			return err
		}
	}
	next, err := r.client.redeem(ctx, r.pending)
	if err != nil {
		if _, answered := errors.AsType[*Error](err); answered && !transient(err) {
			if r.pending.lost || r.pending.accepted {
				r.wasted++
			}
			r.pending = nil
		}
		return err
	}

	// A session that buys no time would otherwise be refreshed ever faster.
	old := r.held
	if next.ExpiresAt.After(next.issuedAt) {
		r.hold(next)
		if next.ExpiresAt.After(old.session.ExpiresAt) {
			r.logins = 0
			return nil
		}
	}
	r.pending, r.wasted = nil, old.wasted+1
	return errors.New("refresh: the new session has expired, or ends no later than the old one")
}

// readClock makes sure that the client knows Grid's time, by asking for a
// challenge if it must. A challenge that is never signed creates nothing.
func (r *renewer) readClock(ctx context.Context) error {
	clock := r.client.clock
	if clock.known() || r.session.ExpiresAt.IsZero() {
		return nil
	}
	select {
	case clock.probing <- struct{}{}:
		defer func() { <-clock.probing }()
	case <-ctx.Done():
		return fmt.Errorf("refresh: reading Grid's clock: %w", ctx.Err())
	}
	if clock.known() {
		return nil
	}
	key, err := signer.GenerateKey()
	if err != nil {
		return err
	}
	x := r.client.newExchange(r.session, key.Public())
	return r.client.begin(ctx, &x)
}

// plan returns what readers should see after a round that ended in err.
func (r *renewer) plan(err error) *view {
	if r.stopped() {
		return &view{err: err, final: true}
	}
	left := r.left()
	v := &view{session: r.session, valid: left, sleep: max(0, left-r.lead)}
	switch {
	case r.ended != nil:
		v.valid, v.sleep = never, 0
	case r.session.ExpiresAt.IsZero():
		v.valid = forever
	case !r.client.clock.known():
		v.sleep = 0
	case r.wasted >= maxWasted:
		v.sleep = left
	}
	if err == nil {
		r.failures = 0
		return v
	}

	v.err = fmt.Errorf("refresh: no valid session: %w", err)
	v.sleep = backoff(r.failures, min(longestBackoff, max(r.lifetime/30, firstBackoff)))
	r.failures++
	if e, ok := errors.AsType[*Error](err); ok && e.RetryAfter > 0 {
		if e.RetryAfter < left {
			v.sleep += e.RetryAfter
		} else { // Waiting so long would lose the session.
			v.sleep += max(left/2, min(e.RetryAfter, longestBackoff)-left)
		}
	}
	return v
}
