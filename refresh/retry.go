package refresh

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
)

const (
	defaultTimeout = time.Minute // as in Grid's own SDKs
	maxFailures    = 5           // of one step; PROCESSING is not a failure
	firstBackoff   = 250 * time.Millisecond
	maxBackoff     = 4 * time.Second
)

func withDefaultDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, set := ctx.Deadline(); set {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, defaultTimeout)
}

// send repeats x's request, unchanged, until it gets the answer that the step
// needs, an answer that will not change, or too many failures.
func (c *Client) send(ctx context.Context, x *exchange) (*gen.RefreshAuthSessionResponse, error) {
	var last error
	for try, failures := 0, 0; ctx.Err() == nil; try++ {
		resp, err := c.roundTrip(ctx, x)
		if err == nil {
			return resp, nil
		}
		answer, answered := errors.AsType[*Error](err)
		if x.step() == StepComplete && (!answered || answer.inconclusive()) {
			x.lost = true
		}
		if !answered && ctx.Err() != nil {
			break // The failure before this one says more.
		}
		c.log.DebugContext(ctx, "request failed", "step", x.step(), "try", try+1, "error", err.Error())
		if !errors.Is(err, ErrProcessing) {
			failures++
		}
		if failures == maxFailures || !transient(err) {
			return nil, err
		}
		last = err

		wait := backoff(try, maxBackoff)
		if answered && answer.RetryAfter > 0 {
			if deadline, _ := ctx.Deadline(); answer.RetryAfter >= time.Until(deadline) {
				return nil, err
			}
			wait += answer.RetryAfter // The backoff spreads out those who were told the same.
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	if last == nil {
		return nil, fmt.Errorf("refresh: %s: %w", x.step(), ctx.Err())
	}
	return nil, fmt.Errorf("%w: %w", last, ctx.Err())
}

// inconclusive reports whether the answer leaves open that Grid acted on the request.
func (e *Error) inconclusive() bool {
	return e.StatusCode >= 500 || e.StatusCode == http.StatusRequestTimeout
}

// transient reports whether the same request may yet succeed.
func transient(err error) bool {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.inconclusive() || e.StatusCode == http.StatusTooManyRequests || errors.Is(err, ErrProcessing)
	}
	// A RoundTripper can rule out a retry, as package contract's does.
	var verdict interface{ Retryable() bool }
	if errors.As(err, &verdict) {
		return verdict.Retryable()
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return !untrusted
}

// backoff returns a wait that doubles with each try up to limit, less up to half.
func backoff(try int, limit time.Duration) time.Duration {
	wait := min(firstBackoff<<min(try, 16), limit)
	return wait - rand.N(wait/2+1) //nolint:gosec // Jitter needs no secrecy.
}
