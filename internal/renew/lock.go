package renew

import (
	"context"
	"errors"
	"fmt"
	"time"
)

var (
	errSlowStore = errors.New("timed out")
	errUnchanged = errors.New("there is nothing to save")
)

// Lock turns a store's Update inside out: it returns once the lock is held, and
// unlock then saves a session, or nothing if that is nil. Update runs on a
// goroutine of its own, so that a store which ignores its context holds nobody
// for longer than patience to lock and saveTimeout to save.
//
// stop ends only the wait for the lock. It must not reach Update, where it would
// end a SQL transaction that holds the only copy of a key.
func Lock[S comparable](
	stop context.Context, update func(context.Context, func(S) (S, error)) error, patience, saveTimeout time.Duration,
) (stored S, unlock func(*S) error, err error) {
	if stop.Err() != nil {
		return stored, nil, stop.Err()
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(stop))
	held, result, done := make(chan S), make(chan *S, 1), make(chan error, 1)
	go func() {
		done <- update(ctx, func(stored S) (zero S, _ error) {
			select {
			case held <- stored:
			case <-ctx.Done():
				return zero, ctx.Err()
			}
			if next := <-result; next != nil {
				return *next, nil
			}
			return zero, errUnchanged
		})
	}()
	unlock = func(next *S) error {
		defer cancel()
		result <- next
		select {
		case err := <-done:
			return err
		case <-time.After(saveTimeout):
			return fmt.Errorf("%w saving", errSlowStore)
		}
	}

	select {
	case stored = <-held:
		return stored, unlock, nil
	case err = <-done:
		if err == nil {
			err = errors.New("its Update did not call the function")
		}
	case <-time.After(patience):
		err = fmt.Errorf("%w waiting for the lock", errSlowStore)
	case <-stop.Done():
		err = stop.Err()
	}
	cancel()
	return stored, nil, err
}
