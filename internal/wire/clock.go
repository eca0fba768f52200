package wire

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// slack is how far one reply may set the clock back: the error in a reading.
const slack = 2 * time.Second

// Reading is another clock's time, taken once and running on since.
// The zero value is the local clock.
type Reading struct{ local, remote time.Time }

// ReadingOf returns a reading of a clock that shows now.
func ReadingOf(now time.Time) Reading { return Reading{time.Now(), now} }

// Now returns the time on the clock that was read.
func (r Reading) Now() time.Time {
	if r.local.IsZero() {
		return time.Now().UTC()
	}
	return r.remote.Add(Since(r.local))
}

// Since is time.Since by whichever clock has run further: the monotonic clock
// stops while a machine is suspended, and the wall clock can be set back.
func Since(t time.Time) time.Duration {
	now := time.Now()
	return max(now.Sub(t), time.Duration(now.UnixNano()-t.UnixNano()))
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.Before(b) {
		return b
	}
	return a
}

// Clock estimates Grid's time. It belongs to a client and not to a session,
// which may move between machines whose clocks differ.
//
// It learns only from challenges that passed their check. A session must seem
// to end early rather than late, so one challenge can set it forward, but it
// takes two in a row to set it back.
type Clock struct {
	asking chan struct{} // a lock: one keeper asks on behalf of all

	mu       sync.Mutex
	estimate Reading // zero until Grid has been heard
	dissent  Reading // of the last challenge, if that was not to be believed alone
}

func newClock() *Clock { return &Clock{asking: make(chan struct{}, 1)} }

// Read returns the estimate, and whether Grid's last challenge bore it out.
func (c *Clock) Read() (now time.Time, settled bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.estimate.Now(), c.estimate != Reading{} && c.dissent == Reading{}
}

// Floor is one session's view of a [Clock]. From the first time that the clock is
// settled, it never reads earlier than that reading does, so no later reply can
// postpone the session's refresh.
type Floor struct{ reading Reading }

// Read is [Clock.Read], with the floor.
func (f *Floor) Read(c *Clock) (now time.Time, settled bool) {
	if now, settled = c.Read(); f.reading != (Reading{}) {
		return Later(now, f.reading.Now()), true
	}
	if settled {
		f.reading = ReadingOf(now)
	}
	return now, settled
}

// Settle calls ask, which gets a challenge, until the clock is settled.
func (c *Clock) Settle(ctx context.Context, ask func() error) error {
	select {
	case c.asking <- struct{}{}:
		defer func() { <-c.asking }()
	case <-ctx.Done():
		return fmt.Errorf("reading Grid's clock: %w", ctx.Err())
	}
	for range 2 {
		if _, settled := c.Read(); settled {
			break
		}
		if err := ask(); err != nil {
			return err
		}
	}
	return nil
}

// observe learns from a challenge, and returns what that alone says the time is.
// It has two witnesses: the Date header, which a proxy may have rewritten, and the
// time written in the payload. Neither counts if the challenge's lapse belies it.
func (c *Clock) observe(date, written, lapses time.Time, took time.Duration) Reading {
	if date.After(lapses) {
		date = time.Time{}
	}
	if written.After(lapses) || lapses.Sub(written) > time.Hour {
		written = time.Time{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	now, dissent := c.estimate.Now(), c.dissent
	c.dissent = Reading{}

	earliest := Later(date, written)
	latest := Later(date.Add(time.Second), written).Add(took) // Date is cut to the second.
	if !written.IsZero() && c.estimate != (Reading{}) {
		earliest = written
	}
	switch {
	case earliest.IsZero() && c.estimate == Reading{} && dissent == Reading{}:
		c.dissent = ReadingOf(now) // It takes two to settle for the local clock, as well.
		return c.dissent
	case earliest.IsZero(), !now.Before(earliest) && !now.After(latest):
		c.estimate = ReadingOf(now)
	case now.Sub(latest) <= slack:
		c.estimate = ReadingOf(latest)
	case dissent == Reading{}:
		c.dissent = ReadingOf(latest)
		return c.dissent
	default:
		c.estimate = ReadingOf(Later(latest, dissent.Now()))
		return ReadingOf(latest)
	}
	return c.estimate
}
