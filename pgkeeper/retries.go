package pgkeeper

import (
	"sync"
	"time"
)

const (
	// retriesPerSuccess makes a replica's retries double with each round after an outage.
	retriesPerSuccess = 2

	// probeInterval is how often a replica that has had no success may retry one row.
	probeInterval = 2 * time.Second

	// retriesInTrouble is the most that a replica keeps in hand once a request has failed.
	retriesInTrouble = 8
)

// retryBudget keeps a replica from adding to Grid's trouble. A row's first try is never
// held back, so no row's failures slow another's refresh. But trying again a row that
// has failed takes a token, and tokens come from successes.
//
// A few failing rows therefore retry as they please. When most fail, whatever the status,
// Grid gets one try for each row that falls due, and a probe now and then.
type retryBudget struct {
	mu        sync.Mutex
	tokens    int
	most      int
	nextProbe time.Time
}

func newRetryBudget(concurrency int) *retryBudget {
	return &retryBudget{tokens: retriesInTrouble, most: max(concurrency, retriesInTrouble)}
}

// allowed returns how many rows may be retried now.
func (b *retryBudget) allowed() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.tokens == 0 && !time.Now().Before(b.nextProbe) {
		return 1
	}
	return b.tokens
}

// retried notes that a row is being retried.
func (b *retryBudget) retried() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tokens = max(0, b.tokens-1)
	b.nextProbe = time.Now().Add(probeInterval)
}

func (b *retryBudget) succeeded() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tokens = min(b.tokens+retriesPerSuccess, b.most)
}

func (b *retryBudget) failed() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tokens = min(b.tokens, retriesInTrouble)
}
