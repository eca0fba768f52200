// Package storetest checks that a [refresh.Store] does what a Keeper relies on.
// Call [Run] from a test of your store.
package storetest

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

// Run runs the conformance tests as subtests of t. For each of them, newPlace
// makes an empty place to store a session (a file name, a row), and returns a
// function that opens a store on it as another process would.
func Run(t *testing.T, newPlace func(t *testing.T) (open func() refresh.Store)) {
	t.Helper()
	for _, check := range checks {
		t.Run(check.name, func(t *testing.T) {
			// A lock that is never released fails the test instead of hanging it.
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if err := check.run(ctx, newPlace(t)); err != nil {
				t.Error(err)
			}
		})
	}
}

var checks = []struct {
	name string
	run  func(context.Context, func() refresh.Store) error
}{
	{"StartsEmpty", startsEmpty},
	{"KeepsEveryField", keepsEveryField},
	{"SavesNothingOnFailure", savesNothingOnFailure},
	{"LocksExclusively", locksExclusively},
	{"WaitsOnlyToUpdate", waitsOnlyToUpdate},
	{"DeletesIfItCan", deletesIfItCan},
}

func startsEmpty(ctx context.Context, open func() refresh.Store) error {
	if _, err := open().Load(ctx); !errors.Is(err, refresh.ErrNoSession) {
		return errors.Join(errors.New("an empty store's Load must return ErrNoSession"), err)
	}
	return replace(ctx, open(), refresh.Session{}, sample(1))
}

func keepsEveryField(ctx context.Context, open func() refresh.Store) error {
	full, bare := sample(1), refresh.Session{ID: "2", Key: sample(2).Key}
	return errors.Join(
		replace(ctx, open(), refresh.Session{}, full), holds(ctx, open(), full),
		replace(ctx, open(), full, bare), holds(ctx, open(), bare),
	)
}

func savesNothingOnFailure(ctx context.Context, open func() refresh.Store) error {
	first, failure := sample(1), errors.New("planted failure")
	if err := replace(ctx, open(), refresh.Session{}, first); err != nil {
		return err
	}
	if err := open().Update(ctx, func(refresh.Session) (refresh.Session, error) { return sample(2), failure }); !errors.Is(err, failure) {
		return errors.Join(errors.New("an Update must return its function's error"), err)
	}
	return errors.Join(holds(ctx, open(), first), replace(ctx, open(), first, sample(3)))
}

// locksExclusively counts in the session's id, from an empty store, where
// SELECT … FOR UPDATE has no row to lock.
func locksExclusively(ctx context.Context, open func() refresh.Store) error {
	const writers, rounds = 4, 10
	errs := make([]error, writers)
	var wg sync.WaitGroup
	for w := range writers {
		store := open()
		wg.Go(func() {
			for range rounds {
				errs[w] = errors.Join(errs[w], store.Update(ctx, func(s refresh.Session) (refresh.Session, error) {
					n, _ := strconv.Atoi(s.ID)   // zero for the empty store
					time.Sleep(time.Millisecond) // room for a rival
					return sample(n + 1), nil
				}))
			}
		})
	}
	wg.Wait()
	last, err := open().Load(ctx)
	if err == nil && last.ID != strconv.Itoa(writers*rounds) {
		err = errors.New("concurrent Updates overlapped: only " + last.ID + " of 40 counted")
	}
	return errors.Join(append(errs, err)...)
}

func waitsOnlyToUpdate(ctx context.Context, open func() refresh.Store) error {
	first, rival := sample(1), open()
	if err := replace(ctx, open(), refresh.Session{}, first); err != nil {
		return err
	}
	return open().Update(ctx, func(s refresh.Session) (refresh.Session, error) {
		result := make(chan error, 1)
		go func() { result <- errors.Join(lockedOut(ctx, rival), holds(ctx, rival, first)) }()
		select {
		case err := <-result:
			return s, err
		case <-ctx.Done():
			return s, errors.New("while the lock is held, Load must not wait, and Update must honour its context")
		}
	})
}

// deletesIfItCan checks a [refresh.Deleter], and passes any other store.
func deletesIfItCan(ctx context.Context, open func() refresh.Store) error {
	deleter, can := open().(refresh.Deleter)
	if !can {
		return nil
	}
	first, failure := sample(1), errors.New("planted failure")
	if err := replace(ctx, open(), refresh.Session{}, first); err != nil {
		return err
	}
	if err := deleter.Delete(ctx, func(refresh.Session) error { return failure }); !errors.Is(err, failure) {
		return errors.Join(errors.New("a Delete must return its function's error"), err)
	}
	return errors.Join(
		holds(ctx, open(), first),
		deleter.Delete(ctx, func(stored refresh.Session) error { return errors.Join(same(stored, first), lockedOut(ctx, open())) }),
		deleter.Delete(ctx, func(stored refresh.Session) error { return same(stored, refresh.Session{}) }),
		startsEmpty(ctx, open),
	)
}

// lockedOut checks that another holds the lock.
func lockedOut(ctx context.Context, rival refresh.Store) error {
	ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
	defer cancel()
	if rival.Update(ctx, func(s refresh.Session) (refresh.Session, error) { return s, nil }) == nil {
		return errors.New("an Update succeeded while another held the lock")
	}
	return nil
}

// replace stores next, and checks that Update's function got old, once.
func replace(ctx context.Context, store refresh.Store, old, next refresh.Session) error {
	calls := 0
	err := store.Update(ctx, func(stored refresh.Session) (refresh.Session, error) {
		calls++
		return next, same(stored, old)
	})
	if err == nil && calls != 1 {
		return errors.New("an Update must call its function exactly once")
	}
	return err
}

func holds(ctx context.Context, store refresh.Store, want refresh.Session) error {
	got, err := store.Load(ctx)
	if err != nil {
		return err
	}
	return same(got, want)
}

func same(got, want refresh.Session) error {
	a, _ := got.Encode() // nil for the zero Session
	b, _ := want.Encode()
	if !bytes.Equal(a, b) || got.ID != want.ID {
		return errors.New("the store has session " + strconv.Quote(got.ID) + " where it should have " + strconv.Quote(want.ID) + ", whole")
	}
	return nil
}

// sample returns a session with every field set. It goes through DecodeSession
// to set the one that only the encoding carries.
func sample(n int) refresh.Session {
	key, err := signer.GenerateKey()
	if err != nil {
		panic(err)
	}
	private, _ := key.Export() // A generated key exports.
	s, err := refresh.DecodeSession([]byte(`{"format": "gridsession", "version": 1, "id": "` + strconv.Itoa(n) + `",
		"accountId": "InternalAccount:1", "type": "PASSKEY", "nickname": "clé 🔑", "credentialId": "Y3JlZA",
		"createdAt": "2030-01-01T00:00:00Z", "updatedAt": "2030-01-02T00:00:00Z",
		"issuedAt": "2030-01-02T00:00:01Z", "expiresAt": "2030-01-02T00:15:00.123456789Z",
		"publicKey": "` + key.Public().Compressed() + `", "privateKey": "` + private + `"}`))
	if err != nil {
		panic(err)
	}
	return s
}
