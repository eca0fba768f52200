package refresh

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridsession/gridsession/internal/account"
	"github.com/gridsession/gridsession/internal/wire"
)

var errLoggedOut = fmt.Errorf("refresh: logged out: %w", ErrSessionEnded)

// Logout closes the keeper, revokes its newest session and deletes the stored
// one, which ends every other keeper on that store. If it fails, the store keeps
// the key that can still revoke the session, and Logout may be called again.
// With a store that is not a [Deleter], it revokes and returns [errors.ErrUnsupported].
func (k *Keeper) Logout(ctx context.Context) error {
	ctx, cancel := wire.WithDefaultDeadline(ctx)
	defer cancel()
	_, err := wire.Await(ctx, func() (_ struct{}, err error) {
		_ = k.Close() // A session that cannot be saved can still be revoked.
		k.turn <- struct{}{}
		defer func() { <-k.turn }()
		if errors.Is(k.state.ended, errLoggedOut) {
			return
		}
		if err = k.state.logout(ctx); err == nil {
			k.state.ended = errLoggedOut
			k.publish(k.state.view())
		}
		return
	})
	if err != nil {
		return fmt.Errorf("refresh: logging out: %w", err)
	}
	return nil
}

func (s *state) logout(ctx context.Context) error {
	ours := *s.Session
	if ours.ID != "" {
		if err := account.Revoke(ctx, s.Client.Wire, ours.ID, ours.Key); err != nil {
			return err
		}
	}
	s.Record.Gone = true // so that Close saves it nowhere

	// Another keeper may have got further. Under the lock, none can again.
	revokeStored := func(stored Session) error {
		if err := stored.foreignTo(ours); err != nil || stored.ID == "" || stored.ID == ours.ID {
			return err
		}
		return account.Revoke(ctx, s.Client.Wire, stored.ID, stored.Key)
	}
	switch store := s.config.Store.(type) {
	case nil:
		return nil
	case Deleter:
		return store.Delete(ctx, revokeStored)
	}
	return s.config.Store.Update(ctx, func(stored Session) (Session, error) {
		if err := revokeStored(stored); err != nil {
			return stored, err
		}
		return stored, fmt.Errorf("the session is revoked, but the store has no Delete: %w", errors.ErrUnsupported)
	})
}
