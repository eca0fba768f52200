package wire

import (
	"context"
	"time"
)

const (
	// DefaultTimeout bounds a call whose context has no deadline, as in Grid's own SDKs.
	DefaultTimeout = time.Minute

	// Grace is how long a signed request may run on after a cancellation. It
	// leaves time to save within the ten seconds that Docker gives a process.
	Grace = 8 * time.Second
)

// WithDefaultDeadline gives ctx a deadline if it has none.
func WithDefaultDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, set := ctx.Deadline(); set {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, DefaultTimeout)
}

// Linger returns a context that ends [Grace] after stop is cancelled, and never
// later than stop's deadline. stop must have one.
func Linger(stop context.Context) (context.Context, context.CancelFunc) {
	deadline, _ := stop.Deadline()
	ctx, cancel := context.WithDeadline(context.WithoutCancel(stop), deadline)
	unwatch := context.AfterFunc(stop, func() {
		if Sleep(ctx, Grace) {
			cancel()
		}
	})
	return ctx, func() {
		unwatch()
		cancel()
	}
}

// Sleep waits for d, and reports whether ctx is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Await calls a function of the user's, and returns when that does or when ctx
// ends, whichever is first. A function that overstays runs on, and its result is
// discarded. A panic reaches Await's caller.
func Await[T comparable](ctx context.Context, f func() (T, error)) (zero T, _ error) {
	if ctx.Err() != nil {
		return zero, ctx.Err()
	}
	done := make(chan func() (T, error), 1)
	go func() {
		defer func() {
			if p := recover(); p != nil {
				done <- func() (T, error) { panic(p) }
			}
		}()
		value, err := f()
		done <- func() (T, error) { return value, err }
	}()
	select {
	case result := <-done:
		return result()
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
