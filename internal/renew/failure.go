package renew

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
)

// beginFailed tells the plan that no challenge was got or signed, and returns the error to report.
func (r *Renewal) beginFailed(ctx context.Context, err error, options wire.Options) error {
	failure := wire.FailureOf(err)
	if verdict := r.verdict(ctx, failure, options); verdict != nil {
		r.Plan.Ended(r.now())
		return verdict
	}

	r.Plan.Failed(r.now(), backoffFor(failure))
	return failure.Err
}

// sendFailed tells the plan that the signed request has failed, and returns the error to report.
func (r *Renewal) sendFailed(ctx context.Context, err error, options wire.Options) error {
	failure := wire.FailureOf(err)
	if verdict := r.verdict(ctx, failure, options); verdict != nil {
		r.Plan.Ended(r.now())
		return verdict
	}

	stopped := ctx.Err() != nil
	switch {
	case failure.Stale || r.signed.Lapsed() || stopped:
		r.Plan.Spent(r.now(), backoffFor(failure))
	case failure.Processing:
		r.Plan.Processing(r.now())
	default:
		r.Plan.Failed(r.now(), backoffFor(failure))
	}
	return failure.Err
}

// verdict returns an error that says so if the failure shows that the session has
// ended, and otherwise nil.
func (r *Renewal) verdict(ctx context.Context, failure wire.Failure, options wire.Options) error {
	if failure.Answer == nil {
		return nil
	}
	if errors.Is(failure.Answer.Cause, wire.ErrSessionEnded) {
		return failure.Err
	}
	if !errors.Is(failure.Answer.Cause, wire.ErrUnauthorized) {
		return nil
	}

	// A wrong API token and a revoked session get the same 401. Only the second can list.
	list, err := r.client.Sessions(ctx, r.session.AccountID, wire.Options{KeeperTimeout: options.KeeperTimeout})
	if err == nil && !grid.Listed(list, r.session.ID) {
		return fmt.Errorf("%w; the token works, and the account no longer lists the session: %w", failure.Err, wire.ErrSessionEnded)
	}
	return nil
}

func backoffFor(failure wire.Failure) schedule.Failure {
	return schedule.Failure{RetryAfter: failure.RetryAfter(), Jitter: Jitter()}
}

// NotFinal returns err in a form that is no ErrSessionEnded, for a keeper that has
// not given up yet.
func NotFinal(err error) error {
	if errors.Is(err, wire.ErrSessionEnded) {
		return errors.New(err.Error())
	}
	return err
}
