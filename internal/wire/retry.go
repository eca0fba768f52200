package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	maxFailures  = 5 // of one request; PROCESSING is not a failure
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 4 * time.Second

	// pacedTurn is how long a keeper's call waits on PROCESSING before the keeper
	// gets to look at its store and its plan.
	pacedTurn = 10 * time.Second
)

// Do makes a call of one request.
func (c *Client) Do(ctx context.Context, x *Call) error {
	return c.send(ctx, x, x.Want, x.Result)
}

// send repeats x's request, unchanged, until it gets the answer that it needs,
// an answer that will not change, or too many failures.
//
// Once stop is cancelled it starts nothing. But if Grid may be acting on the
// request, it waits a little for the result, which may be the only copy of a key.
func (c *Client) send(stop context.Context, x *Call, want int, read func(*Reply) error) error {
	stop, cancel := WithDefaultDeadline(stop)
	defer cancel()
	ctx := stop
	if x.signed() || x.Issues && want == x.Want {
		ctx, cancel = Linger(stop)
		defer cancel()
	}
	// While Grid is processing, asking again is the only way to wait.
	patience := func() context.Context {
		if x.Processing {
			return ctx
		}
		return stop
	}

	var last error
	for began, tries, failures := time.Now(), 0, 0; patience().Err() == nil; tries++ {
		err := c.try(ctx, x, want, read)
		if err == nil {
			return nil
		}
		if x.Answer == nil && ctx.Err() != nil {
			break // The failure before this one says more.
		}
		if !x.Processing {
			failures++
		}
		if x.Paced == 0 {
			c.Log.DebugContext(ctx, "request failed", "step", x.step(), "try", tries+1, "error", err.Error())
		} else if failures > 0 || time.Since(began) > pacedTurn && stop.Err() == nil {
			return err
		}
		if failures == maxFailures || failures > 0 && x.Once && !x.signed() || !transient(x.Answer, err) {
			return err
		}

		wait := Backoff(tries, maxBackoff)
		if a := x.Answer; a != nil && a.RetryAfter > 0 && x.Paced == 0 {
			if deadline, _ := ctx.Deadline(); a.RetryAfter >= time.Until(deadline) {
				return err
			}
			wait += a.RetryAfter // The backoff spreads out those who were told the same.
			if x.Stale = x.signed() && !x.Challenge.ExpiresAt.IsZero() && c.datedPast(a, x.Challenge.ExpiresAt.Add(-wait)); x.Stale {
				return err
			}
		}
		last = err
		Sleep(patience(), wait)
	}
	<-stop.Done() // Its deadline and ctx's are the same, but have a timer each.
	if last == nil {
		return fmt.Errorf("%s: %s: %w", x.Op, x.step(), stop.Err())
	}
	return Both(last, stop.Err())
}

// transient reports whether the same request may yet succeed.
func transient(a *Answer, err error) bool {
	if a != nil {
		return a.StatusCode >= 500 || a.StatusCode == http.StatusRequestTimeout ||
			a.StatusCode == http.StatusTooManyRequests && !errors.Is(err, ErrSessionEnded) ||
			errors.Is(err, ErrProcessing) || errors.Is(err, ErrNoAnswer)
	}
	// A RoundTripper can rule out a retry, as package contract's does.
	var verdict interface{ Retryable() bool }
	if errors.As(err, &verdict) {
		return verdict.Retryable()
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return !untrusted
}

// Backoff returns a wait that doubles with each try up to limit, less up to half.
func Backoff(try int, limit time.Duration) time.Duration {
	wait := min(firstBackoff<<min(try, 16), limit)
	return wait - rand.N(wait/2+1) //nolint:gosec // Jitter needs no secrecy.
}
