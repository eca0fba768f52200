package refresh

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	storeTimeout = 10 * time.Second // to take the lock, and again to save

	// storeTries is how often a keeper whose session has expired tries the store
	// before it goes on without: another process may have kept the session alive.
	storeTries = 5
)

var errSlowStore = errors.New("timed out updating the store")

// start settles on the first session, and proves that the store can be written.
func (r *renewer) start(ctx context.Context, given Session) error {
	if given != (Session{}) {
		if err := given.validate(); err != nil {
			return err
		}
	}
	r.hold(given)
	// Another process may hold the lock for the whole of a refresh.
	err := r.underLock(ctx, defaultTimeout+storeTimeout, func() {})
	if r.session.ID != "" || err != nil && !errors.Is(err, ErrNoSession) {
		return err
	}
	if r.config.Login == nil {
		return ErrNoSession
	}
	r.ended = fmt.Errorf("refresh: %w: %w", ErrNoSession, ErrSessionEnded)
	return nil
}

// renew takes one step under the store's lock, and saves the outcome.
func (r *renewer) renew(ctx context.Context, withdraw func()) error {
	var stepErr error
	stepped := false
	storeErr := r.underLock(ctx, min(storeTimeout, max(r.lifetime/12, time.Second)), func() {
		stepErr, stepped = r.step(ctx, withdraw), true
	})
	if stepped && !r.unsaved() {
		return stepErr
	}
	if !stepped && ctx.Err() == nil && r.cannotWait() {
		stepErr = r.step(ctx, withdraw)
	}
	return errors.Join(stepErr, storeErr)
}

// cannotWait reports whether to go on without the store. That risks a second
// refresh beside another process's, which is better than losing the session.
func (r *renewer) cannotWait() bool {
	left := r.left()
	return r.unsaved() || !r.client.clock.known() || left < r.lead/2 && (left > 0 || r.failures >= storeTries)
}

func (r *renewer) unsaved() bool { return r.config.Store != nil && r.session.ID != r.storedID }

// flush saves the session if it is not saved yet.
func (r *renewer) flush() error {
	if r.unsaved() && r.ended == nil {
		return r.underLock(context.Background(), storeTimeout, func() {})
	}
	return nil
}

// underLock rereads the store, runs work and saves the session, all under the
// store's lock, for which it waits as long as patience.
func (r *renewer) underLock(ctx context.Context, patience time.Duration, work func()) error {
	if r.config.Store == nil {
		work()
		return nil
	}
	// Not a deadline, which would end a SQL transaction in the middle of work.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(patience, func() { cancel(errSlowStore) })
	defer watchdog.Stop()

	err := r.config.Store.Update(ctx, func(stored Session) (Session, error) {
		watchdog.Stop()
		defer watchdog.Reset(storeTimeout)
		if err := r.adopt(stored); err != nil {
			return Session{}, err
		}
		if work(); r.session.ID == "" {
			return Session{}, ErrNoSession
		}
		return r.session, nil
	})
	if err != nil && errors.Is(context.Cause(ctx), errSlowStore) {
		return fmt.Errorf("%w: %w", errSlowStore, err)
	}
	if err != nil {
		return fmt.Errorf("updating the store: %w", err)
	}
	r.storedID = r.session.ID
	return nil
}

// adopt takes over the stored session if another process has put it there.
func (r *renewer) adopt(stored Session) error {
	ours := r.session
	switch {
	case stored.ID == "":
	case stored.ID == r.storedID && (stored.ID != ours.ID || stored.Key.Public() == ours.Key.Public()):
		// Nobody else has written.
	case stored.AccountID != "" && ours.AccountID != "" && stored.AccountID != ours.AccountID:
		return fmt.Errorf("the store holds a session of the account %.80q, not %.80q", stored.AccountID, ours.AccountID)
	case !stored.ExpiresAt.IsZero() && stored.ExpiresAt.Before(r.client.clock.now()) && stored.ExpiresAt.Before(ours.ExpiresAt):
		// An expired session, from a backup perhaps, must not displace ours.
	case !r.unsaved() || stored.ID == ours.ID:
		r.hold(stored)
		r.logins = 0
	case ours.ExpiresAt.IsZero():
		return errors.New("the store holds another session, and without ExpiresAt ours cannot be compared with it")
	case stored.ExpiresAt.After(ours.ExpiresAt):
		r.hold(stored)
	}
	r.storedID = stored.ID
	return nil
}
