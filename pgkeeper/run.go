package pgkeeper

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridsession/gridsession/internal/wire"
)

const (
	idlePoll     = 250 * time.Millisecond
	busyPoll     = 25 * time.Millisecond // so that slots which come free together share a claim
	sweepPoll    = time.Second
	queryTimeout = 5 * time.Second

	// workersPerSlot bounds memory. A worker that waits to re-send or to save
	// holds no slot, but does hold its key.
	workersPerSlot = 16
)

// replica is one call of Run.
type replica struct {
	*Keeper
	id       int64
	stop     context.Context // Run's
	finish   context.Context // ends a few seconds after stop; for the database
	slots    *throttle
	database chan struct{} // bounds our share of the pool

	running          sync.WaitGroup
	workers, unsaved atomic.Int64
}

// Run refreshes sessions as they fall due, and ends those that have expired or
// lapsed. Any number of replicas may run it. It outlives failures of Grid and of
// the database, holds no connection while it calls Grid, and takes at most half of
// the pool.
//
// When ctx ends it claims and signs nothing more, saves what is under way, frees
// its leases and returns, within ten seconds. The error is nil unless it had to
// leave a new session unsaved. It fails at once if the schema is not this release's.
func (k *Keeper) Run(ctx context.Context) error {
	finish, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	r := &replica{
		Keeper: k, id: newToken(), stop: ctx, finish: finish,
		slots: newThrottle(k.config.Concurrency), database: make(chan struct{}, max(1, k.pool.Stat().MaxConns()/2)),
	}
	if err := r.awaitSchema(); err != nil {
		return fmt.Errorf("pgkeeper: %w", err)
	}
	r.running.Go(func() { r.repeat("claiming", r.claimBatch) })
	r.running.Go(func() { r.repeat("sweeping", r.sweepBatch) })

	<-ctx.Done()
	deadline, cancel := context.WithTimeout(finish, wire.Grace+1500*time.Millisecond)
	defer cancel()
	_, _ = wire.Await(deadline, func() (struct{}, error) { // A hook may never return.
		r.running.Wait()
		return struct{}{}, nil
	})
	if n := r.unsaved.Load(); n > 0 {
		return fmt.Errorf("pgkeeper: stopped with %d new sessions unsaved; their rows keep the old ones", n)
	}
	return nil
}

func (r *replica) awaitSchema() error {
	for try := 0; r.stop.Err() == nil; try++ {
		ctx, cancel := context.WithTimeout(r.stop, queryTimeout)
		version, err := schemaVersion(r.pool.QueryRow(ctx, commentSQL, unprepared))
		cancel()
		switch {
		case err == nil && version < len(migrations):
			return fmt.Errorf("%w: it is at version %d, not %d; call Migrate", errSchema, version, len(migrations))
		case err == nil || errors.Is(err, errSchema):
			return err
		}
		r.retryLater("reading the schema", err, try)
	}
	return nil
}

// repeat runs step, and waits as long as that says, until the replica stops.
func (r *replica) repeat(what string, step func() (time.Duration, error)) {
	for failures := 0; r.stop.Err() == nil; {
		if wait, err := step(); err != nil {
			r.retryLater(what, err, failures)
			failures++
		} else {
			failures = 0
			wire.Sleep(r.stop, wait)
		}
	}
}

func (r *replica) retryLater(what string, err error, failures int) {
	if r.stop.Err() == nil {
		r.report(r.finish, Event{"", EventFailed, fmt.Errorf("%s: %w", what, err)})
		wire.Sleep(r.stop, wire.Backoff(failures, 2*time.Second))
	}
}

func (r *replica) claimBatch() (time.Duration, error) {
	room := workersPerSlot*r.config.Concurrency - int(r.workers.Load())
	if room <= 0 {
		return idlePoll, nil
	}
	n := r.slots.take(r.stop, room)
	if n == 0 {
		return 0, nil
	}
	workers, err := r.claim(n)
	r.slots.give(n - len(workers))
	r.workers.Add(int64(len(workers)))
	for _, w := range workers {
		r.running.Go(func() {
			defer r.workers.Add(-1)
			w.run()
		})
	}
	if len(workers) == n {
		return busyPoll, nil
	}
	return idlePoll, err
}

func (r *replica) sweepBatch() (time.Duration, error) {
	var events []Event
	var more bool
	err := r.query(func(ctx context.Context) (err error) {
		events, more, err = r.sweep(ctx)
		return err
	})
	for _, e := range events {
		r.report(r.finish, e)
	}
	if more {
		return 0, err
	}
	return sweepPoll, err
}

// query runs f within our share of the pool. Stopping does not interrupt it, since
// a statement that is cut off may still take effect.
func (r *replica) query(f func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(r.finish, queryTimeout)
	defer cancel()
	select {
	case r.database <- struct{}{}:
		defer func() { <-r.database }()
		return f(ctx)
	case <-ctx.Done():
		return fmt.Errorf("waiting for the database: %w", ctx.Err())
	}
}
