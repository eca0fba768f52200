package refresh

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridsession/gridsession/internal/wait"
	"github.com/gridsession/gridsession/internal/wire"
)

var errLoggedOut = fmt.Errorf("refresh: logged out: %w", ErrSessionEnded)

// Logout closes the keeper, revokes its session and those that it has replaced, and
// deletes the stored one, which ends every other keeper on that store. It spares the
// account's sessions on other devices.
//
// If it fails, the store keeps the key that can still revoke them, and Logout may be
// called again. If that key is dead while an earlier session lives, only a new login
// can revoke that one, and the error is an [ErrSessionEnded].
//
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
	// Ours goes first, so that it is revoked even if the store is down.
	var oursErr error
	if ours := s.renewal.Session(); ours.ID != "" {
		oursErr = s.client.Logout(ctx, ours, wire.Options{})
	}
	if oursErr != nil && !errors.Is(oursErr, ErrSessionEnded) {
		return oursErr
	}
	s.renewal.Plan.NoSession() // It is dead, so Close must not save it.

	switch store := s.config.Store.(type) {
	case nil:
		return oursErr
	case Deleter:
		return store.Delete(ctx, func(stored Session) error { return s.logoutStored(ctx, stored, oursErr) })
	default:
		return store.Update(ctx, func(stored Session) (Session, error) {
			if err := s.logoutStored(ctx, stored, oursErr); err != nil {
				return stored, err
			}
			return stored, fmt.Errorf("the session is revoked, but the store has no Delete: %w", errors.ErrUnsupported)
		})
	}
}

// logoutStored logs out a session that another keeper has got further to. The caller
// holds the store's lock, so none can again. oursErr is set if our own key was dead,
// and has left a predecessor alive.
func (s *state) logoutStored(ctx context.Context, stored Session, oursErr error) error {
	ours := s.renewal.Session()
	if stored.toGrid().Facts().OfAnotherAccount(ours.Facts()) {
		return errOtherAccount(stored, ours)
	}
	if stored.ID == "" || stored.ID == ours.ID {
		return oursErr
	}
	return s.client.Logout(ctx, stored.toGrid().Replacing(ours), wire.Options{})
}
