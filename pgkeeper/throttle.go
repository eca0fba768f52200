package pgkeeper

import (
	"context"
	"sync"
	"time"
)

// longestPause bounds what one 429 can cost the rows that did not get it.
const longestPause = 10 * time.Second

// throttle bounds a replica's refreshes in flight. A 429 pauses it and halves the
// bound, which each refresh then raises by one.
type throttle struct {
	mu                sync.Mutex
	most, limit, busy int
	pausedUntil       time.Time
	freed             chan struct{} // closed and replaced when a slot comes free
}

func newThrottle(most int) *throttle {
	return &throttle{most: most, limit: most, freed: make(chan struct{})}
}

// take waits for a free slot, and takes up to n. It returns 0 once ctx has ended.
func (t *throttle) take(ctx context.Context, n int) int {
	for ctx.Err() == nil {
		taken, pause, freed := t.tryTake(n)
		if taken > 0 {
			return taken
		}

		var resumed <-chan time.Time
		if pause > 0 {
			resumed = time.After(pause)
		}
		select {
		case <-freed:
		case <-resumed:
		case <-ctx.Done():
		}
	}
	return 0
}

// tryTake takes up to n slots. If it gets none, the rest says what to wait for.
func (t *throttle) tryTake(n int) (taken int, pause time.Duration, freed <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()

	pause = time.Until(t.pausedUntil)
	if pause <= 0 {
		taken = max(0, min(n, t.limit-t.busy))
		t.busy += taken
	}
	return taken, pause, t.freed
}

func (t *throttle) give(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.busy -= n
	close(t.freed)
	t.freed = make(chan struct{})
}

func (t *throttle) slowDown(pause time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()

	now := time.Now()
	if now.Before(t.pausedUntil) { // Requests that left together count once.
		return
	}
	t.limit = max(1, t.limit/2)
	t.pausedUntil = now.Add(min(pause, longestPause))
}

func (t *throttle) speedUp() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.limit = min(t.limit+1, t.most)
}
