package refresh

import (
	"net/http"
	"sync/atomic"
	"time"
)

// clock estimates Grid's time from its Date headers. It belongs to the client
// and not to a session, which may move between machines whose clocks differ.
type clock struct {
	last    atomic.Pointer[reading] // nil until Grid has answered
	probing chan struct{}           // a lock: one keeper asks on behalf of all
}

type reading struct{ local, grid time.Time }

func newClock() *clock { return &clock{probing: make(chan struct{}, 1)} }

func (c *clock) known() bool { return c.last.Load() != nil }

// now returns the estimate, which is the local time until Grid has answered.
func (c *clock) now() time.Time {
	if r := c.last.Load(); r != nil {
		return r.grid.Add(since(r.local))
	}
	return time.Now().UTC()
}

// observe learns from the reply to a request that left at sent.
func (c *clock) observe(resp *http.Response, sent time.Time) {
	if resp.StatusCode >= 500 {
		return // It may come from a gateway with a clock of its own.
	}
	estimate := c.now()
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		// Date is cut to the second and was written during the round trip. An
		// estimate that fits it stays. Otherwise take the latest time that fits,
		// since a session must seem to end early rather than late.
		if latest := date.Add(time.Second + since(sent)); estimate.Before(date) || estimate.After(latest) {
			estimate = latest
		}
	}
	c.last.Store(&reading{time.Now(), estimate})
}

// since is time.Since by whichever clock has run further: the monotonic clock
// stops while a machine is suspended, and the wall clock can be set back.
func since(t time.Time) time.Duration {
	now := time.Now()
	return max(now.Sub(t), time.Duration(now.UnixNano()-t.UnixNano()))
}
