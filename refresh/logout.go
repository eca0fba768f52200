package refresh

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridsession/gridsession/internal/wait"
)

var errLoggedOut = fmt.Errorf("refresh: logged out: %w", ErrSessionEnded)

// Logout closes the keeper, revokes its newest session and deletes the stored
// one, which ends every other keeper on that store. If it fails, the store keeps
// the key that can still revoke the session, and Logout may be called again.
// With a store that is not a [Deleter], it revokes and returns [errors.ErrUnsupported].
func (k *Keeper) Logout(ctx context.Context) error {
	ctx, cancel := wait.WithDefaultDeadline(ctx)
	defer cancel()

	// Closing and locking can each take longer than ctx allows.
	_, err := wait.For(ctx, func() (struct{}, error) { return struct{}{}, k.logout(ctx) })
	if err != nil {
		return fmt.Errorf("refresh: logging out: %w", err)
	}
	return nil
}

func (k *Keeper) logout(ctx context.Context) error {
	_ = k.Close() // A session that cannot be saved can still be revoked.
	k.lock()
	defer k.unlock()

	// A second call must not end a later login in the same store.
	if errors.Is(k.state.ended, errLoggedOut) {
		return nil
	}
	if err := k.state.logout(ctx); err != nil {
		return err
	}

	k.state.ended = errLoggedOut
	k.publish(finalView(errLoggedOut))
	return nil
}

func (s *state) logout(ctx context.Context) error {
	if ours := s.renewal.Session(); ours.ID != "" {
		if err := s.client.Revoke(ctx, ours.ID, ours.Key); err != nil {
			return err
		}
	}
	s.renewal.Plan.NoSession() // Close must not save it now.

	switch store := s.config.Store.(type) {
	case nil:
		return nil
	case Deleter:
		return store.Delete(ctx, func(stored Session) error { return s.revokeStored(ctx, stored) })
	default:
		return store.Update(ctx, func(stored Session) (Session, error) {
			if err := s.revokeStored(ctx, stored); err != nil {
				return stored, err
			}
			return stored, fmt.Errorf("the session is revoked, but the store has no Delete: %w", errors.ErrUnsupported)
		})
	}
}

// revokeStored revokes a session that another keeper has got further to. The caller
// holds the store's lock, so none can again.
func (s *state) revokeStored(ctx context.Context, stored Session) error {
	ours := s.renewal.Session()
	if stored.toGrid().Facts().OfAnotherAccount(ours.Facts()) {
		return errOtherAccount(stored, ours)
	}
	if stored.ID == "" || stored.ID == ours.ID {
		return nil
	}
	return s.client.Revoke(ctx, stored.ID, stored.Key)
}
