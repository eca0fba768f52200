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
		t.mu.Lock()
		pause, freed := time.Until(t.pausedUntil), t.freed
		if free := min(n, t.limit-t.busy); free > 0 && pause <= 0 {
			t.busy += free
			t.mu.Unlock()
			return free
		}
		t.mu.Unlock()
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
	if now := time.Now(); !now.Before(t.pausedUntil) { // Requests that left together count once.
		t.limit, t.pausedUntil = max(1, t.limit/2), now.Add(min(pause, longestPause))
	}
}

func (t *throttle) speedUp() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.limit = min(t.limit+1, t.most)
}
