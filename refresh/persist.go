package refresh

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridsession/gridsession/internal/link"
	"github.com/gridsession/gridsession/internal/renew"
	"github.com/gridsession/gridsession/internal/wire"
)

const storeTimeout = 10 * time.Second // to read, to take the lock, and again to save

// storeState is what a keeper knows of its store.
type storeState struct {
	id       string    // of the session last seen there
	err      error     // of the last round
	failures int       // rounds in a row that had one
	alone    time.Time // when to stop waiting for the lock; zero unless it is out of reach

	// calm is when any other process has had time to repeat a failed save. Until
	// then it may hold the session that replaced ours, so the keeper does not end.
	calm time.Time
}

func (s *storeState) note(err error) {
	if s.err, s.failures = err, s.failures+1; err == nil {
		s.failures = 0
	} else {
		s.calm = time.Now().Add(2*longestSleep + storeTimeout) // until we would see it recover, and again for the other
	}
}

// start settles on the first session, and proves that the store can be written.
func (s *state) start(ctx context.Context, client *Client, given Session) error {
	s.Client, s.Now = link.Of(client), s.now
	if err := given.validate(); err != nil && given != (Session{}) {
		return err
	}
	s.hold(given)
	s.allowLogins()
	if s.config.Store != nil { // Another process may hold its lock for the whole of a refresh.
		if err := s.update(ctx, wire.DefaultTimeout+storeTimeout, nil); err != nil || s.ended != nil {
			return wire.Both(err, renew.Passing(s.ended))
		}
	}
	if s.Session.ID == "" && s.config.Login == nil {
		return ErrNoSession
	} else if s.Session.ID == "" {
		s.Record.Gone, s.failure = true, fmt.Errorf("refresh: %w: %w", ErrNoSession, ErrSessionEnded)
	}
	return nil
}

func (s *state) unsaved() bool {
	return s.config.Store != nil && s.Session.ID != s.store.id && !s.Record.Gone && s.ended == nil
}

// reread looks at the store without its lock.
func (s *state) reread(ctx context.Context) error {
	if s.config.Store == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.Record.Timeout(s.Now(), storeTimeout, time.Second))
	defer cancel()
	stored, err := wire.Await(ctx, func() (Session, error) { return s.config.Store.Load(ctx) })
	if err != nil && !errors.Is(err, ErrNoSession) {
		return fmt.Errorf("reading the store: %w", err)
	}
	return s.adopt(stored)
}

// underLock runs work under the store's lock, or without it if that has been out
// of reach for too long.
func (s *state) underLock(ctx context.Context, work func()) error {
	if s.config.Store == nil {
		work()
		return nil
	}
	if now := s.Now(); s.store.alone.IsZero() {
		s.store.alone = now.Add(s.Record.Patience(now))
	}
	locked := false
	err := s.update(ctx, min(storeTimeout, max(s.store.alone.Sub(s.Now()), time.Second)), func() {
		locked, s.store.alone = true, time.Time{}
		work()
	})
	if !locked && err != nil && !s.Now().Before(s.store.alone) {
		work()
	}
	return err
}

// update rereads the store, runs work and saves what has changed, all under the
// store's lock, for which it waits as long as patience. With no work, it saves
// whether or not anything has changed.
func (s *state) update(ctx context.Context, patience time.Duration, work func()) error {
	stored, unlock, err := renew.Lock(ctx, s.config.Store.Update, patience, storeTimeout)
	if err != nil {
		return fmt.Errorf("updating the store: %w", err)
	}
	wasGone := s.Record.Gone
	if err = s.adopt(stored); err == nil && work != nil {
		work()
	}
	if s.Record.Gone && !wasGone { // Whoever had the lock last may have refreshed, and failed to save.
		s.store.calm = wire.Later(s.store.calm, time.Now().Add(watchSleep))
	}
	next := *s.Session
	next.budget = s.Record.Budget
	if s.Record.Gone {
		next = stored // to learn whether anyone could have saved
	} else if work != nil && next.ID == stored.ID && next.budget.Signed <= stored.budget.Signed {
		next = Session{}
	}
	if err != nil || s.ended != nil || next.ID == "" {
		_ = unlock(nil) // There is nothing to lose.
		return err
	}
	if err := unlock(&next); err != nil {
		return fmt.Errorf("updating the store: %w", err)
	}
	s.store.id = next.ID
	return nil
}

// adopt follows what the store holds, which is zero if nothing.
func (s *state) adopt(stored Session) error {
	switch ours := s.Session; {
	case stored.ID == "" && s.store.id != "":
		s.ended = fmt.Errorf("refresh: the stored session was deleted: %w", ErrSessionEnded)
	case stored.ID == s.store.id && stored.ID != ours.ID, stored.ID == "":
		// Nobody else has written, and ours is not saved yet.
	case stored.foreignTo(*ours) != nil:
		s.ended = wire.Both(stored.foreignTo(*ours), ErrSessionEnded)
	case stored.ID == ours.ID && stored.Key.Public() == ours.Key.Public() && stored.ExpiresAt.Equal(ours.ExpiresAt):
		if stored.budget.Signed > s.Record.Signed { // Another keeper has signed.
			s.Record.Budget, s.Record.Open, s.store.alone = stored.budget, false, time.Time{}
		}
	case !stored.ExpiresAt.IsZero() && stored.ExpiresAt.Before(s.Now()) && stored.ExpiresAt.Before(ours.ExpiresAt):
		// An expired session, from a backup perhaps, must not displace ours.
	case s.unsaved() && stored.ID != ours.ID && ours.ExpiresAt.IsZero():
		return errors.New("the store holds another session, and without ExpiresAt ours cannot be compared with it")
	case !s.unsaved() || stored.ID == ours.ID || stored.ExpiresAt.After(ours.ExpiresAt):
		s.hold(stored)
		s.allowLogins()
		s.store.alone = time.Time{}
	}
	s.store.id = stored.ID
	return nil
}

func (s Session) foreignTo(ours Session) error {
	if s.AccountID != "" && ours.AccountID != "" && s.AccountID != ours.AccountID {
		return fmt.Errorf("the store holds a session of the account %.80q, not %.80q", s.AccountID, ours.AccountID)
	}
	return nil
}
