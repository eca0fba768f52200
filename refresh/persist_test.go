package refresh_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

func (w *world) keepStored(t *testing.T) (*kept, *memStore) {
	t.Helper()
	store := newMemStore()
	k := w.keep(t, refresh.KeeperConfig{Store: store})
	sleep(time.Second)
	return k, store
}

func TestKeepersShareAStore(t *testing.T) {
	// The timestamps may be the credential's, and say nothing of the lifetime.
	old := gridtest.Config{RevokeOnRefresh: true, Faults: func(gridtest.Step) fault {
		return fault{EditSession: func(s *gen.AuthSession) { s.CreatedAt, s.UpdatedAt = time.Unix(1, 0), time.Unix(1, 0) }}
	}}
	simulate(t, "and refresh as one", old, func(t *testing.T, w *world) {
		first, store := w.keepStored(t)
		keepers := []*kept{first}
		w.session = refresh.Session{}
		for range 7 {
			keepers = append(keepers, w.keep(t, refresh.KeeperConfig{Store: store}))
		}
		for range 300 { // 20 lifetimes
			sleep(time.Minute)
			for _, k := range keepers {
				if w.serves(t, k); k.failures.Load() != 0 {
					t.Fatal("a keeper reported a failure")
				}
			}
		}
		w.created(t, 28, 31)
	})
	simulate(t, "one that slept adopts, though the store is slow to come back", gridtest.Config{}, func(t *testing.T, w *world) {
		sleeper, store := w.keepStored(t)
		sleeper.Suspend()
		w.keep(t, refresh.KeeperConfig{Store: store})
		sleep(time.Hour + 2*time.Minute)
		store.down.Store(true)
		wantIs(t, sleeper.refuses(t), errStore)
		store.down.Store(false)
		sleep(time.Second)
		w.serves(t, sleeper)
	})
}

func TestKeeperSavesBeforeHandingOut(t *testing.T) {
	simulate(t, "", gridtest.Config{}, func(t *testing.T, w *world) {
		k, store := w.keepStored(t)
		saves := 0
		store.lock <- struct{}{}
		store.beforeSave = func() {
			if saves++; fixture.Must(k.Session(t.Context())).ID != store.id() {
				t.Error("a reader got a session that is not saved")
			}
		}
		<-store.lock
		if sleep(11 * time.Minute); saves != 1 || w.serves(t, k).ID != store.id() || store.id() == w.session.ID {
			t.Errorf("%d saves", saves)
		}
	})
}

func TestKeeperOutlivesItsStore(t *testing.T) {
	for name, toggle := range map[string]func(*memStore, bool){
		"saving fails":  func(m *memStore, broken bool) { m.failSave.Store(broken) },
		"locking fails": func(m *memStore, broken bool) { m.failLock.Store(broken) },
		"the lock is stuck": func(m *memStore, broken bool) {
			if broken {
				m.lock <- struct{}{}
			} else {
				<-m.lock
			}
		},
	} {
		simulate(t, name, gridtest.Config{RevokeOnRefresh: true}, func(t *testing.T, w *world) {
			k, store := w.keepStored(t)
			toggle(store, true)
			sleep(36 * time.Minute)
			s := w.serves(t, k)
			if w.created(t, 3, 3); store.id() != w.session.ID || k.failures.Load() == 0 {
				t.Errorf("%d failures were reported", k.failures.Load())
			}
			toggle(store, false)
			if sleep(45 * time.Second); store.id() != s.ID {
				t.Error("the save was not tried again")
			}
		})
	}
	simulate(t, "Close saves, or says that it cannot", gridtest.Config{}, func(t *testing.T, w *world) {
		k, store := w.keepStored(t)
		store.failSave.Store(true)
		sleep(11 * time.Minute)
		s := w.serves(t, k)
		wantIs(t, k.Close(), errStore)
		store.failSave.Store(false)
		if err := k.Close(); err != nil || store.id() != s.ID {
			t.Errorf("got %v", err)
		}
	})
	simulate(t, "an expired backup does not displace the session", gridtest.Config{}, func(t *testing.T, w *world) {
		k, store := w.keepStored(t)
		sleep(16 * time.Minute)
		check(store.put(w.session))
		if sleep(10 * time.Minute); w.serves(t, k).ID != store.id() {
			t.Error("the store is out of date")
		}
	})
}

func TestNewKeeperReconcilesWithTheStore(t *testing.T) {
	simulate(t, "", gridtest.Config{}, func(t *testing.T, w *world) {
		earlier := w.session
		sleep(time.Minute)
		later, stranger := w.refreshes(t), w.NewSession()
		for name, test := range map[string]struct {
			given, stored, want refresh.Session
			refusal             string
		}{
			"only given":      {given: earlier, want: earlier},
			"only stored":     {stored: later, want: later},
			"stored is later": {given: earlier, stored: later, want: later},
			"given is later":  {given: later, stored: earlier, want: later},
			"the same, bare":  {given: refresh.Session{ID: later.ID, Key: later.Key}, stored: later, want: later},
			"neither":         {refusal: "no session is stored"},
			"another account": {given: stranger, stored: earlier, want: earlier, refusal: "of the account"},
			"incomparable":    {given: refresh.Session{ID: earlier.ID, Key: earlier.Key}, stored: later, want: later, refusal: "cannot be compared"},
			"a KMS key":       {given: refresh.Session{ID: "s", Key: fixture.Must(kmsKey(t.Context(), later))}, refusal: "be exported"},
		} {
			store := newMemStore()
			_ = store.put(test.stored) // It refuses the zero Session.
			k, err := refresh.NewKeeper(t.Context(), w.client, test.given, refresh.KeeperConfig{Store: store})
			if test.refusal != "" {
				wantText(t, err, test.refusal)
			} else if s := fixture.Must(k.Session(t.Context())); s.ID != test.want.ID || s.ExpiresAt.IsZero() || k.Close() != nil {
				t.Errorf("%s: got %v", name, s)
			}
			if store.id() != test.want.ID {
				t.Errorf("%s: the store has %s", name, store.id())
			}
		}
		w.saw(t, 2, 1)
	})
}

func TestTheStoreIsTheTruth(t *testing.T) {
	for name, test := range map[string]struct {
		after   time.Duration
		replace func(*world, *memStore)
	}{
		"deleted":                 {time.Minute, func(_ *world, m *memStore) { m.row.Store(nil) }},
		"deleted just before due": {9*time.Minute + 20*time.Second, func(_ *world, m *memStore) { m.row.Store(nil) }},
		"another account's":       {time.Minute, func(w *world, m *memStore) { check(m.put(w.NewSession())) }},
	} {
		simulate(t, name, gridtest.Config{}, func(t *testing.T, w *world) {
			store := newMemStore()
			k := w.keep(t, refresh.KeeperConfig{Store: store, Login: func(context.Context) (refresh.Session, error) {
				t.Error("logged in")
				return w.NewSession(), nil
			}})
			sleep(test.after)
			test.replace(w, store)
			id := store.id()
			sleep(30 * time.Second)
			wantIs(t, k.refuses(t), refresh.ErrSessionEnded)
			sleep(time.Hour)
			if w.created(t, 0, 0); k.Close() != nil || store.id() != id || k.endings.Load() != 1 {
				t.Errorf("the store has %q after %d endings", store.id(), k.endings.Load())
			}
		})
	}
	simulate(t, "an unsaved session is not written over a logout", gridtest.Config{}, func(t *testing.T, w *world) {
		k, store := w.keepStored(t)
		store.failSave.Store(true)
		sleep(11 * time.Minute)
		store.row.Store(nil)
		store.failSave.Store(false)
		if err := k.Close(); err != nil || store.id() != "" {
			t.Errorf("got %v, and the store has %q", err, store.id())
		}
	})
	simulate(t, "one failed save does not end the keeper that is next in line", gridtest.Config{RevokeOnRefresh: true}, func(t *testing.T, w *world) {
		first, store := w.keepStored(t)
		second, saves := w.keep(t, refresh.KeeperConfig{Store: store}), 0
		store.lock <- struct{}{}
		store.beforeSave = func() {
			saves++
			store.failSave.Store(saves == 1)
		}
		<-store.lock
		sleep(20 * time.Minute)
		w.serves(t, first)
		w.serves(t, second)
	})
	simulate(t, "a new session is adopted within 30 s, without the lock", gridtest.Config{Now: skewed(-20 * time.Minute)}, func(t *testing.T, w *world) {
		k, store := w.keepStored(t)
		sleep(time.Minute)
		next := w.refreshes(t)
		check(store.put(next))
		if sleep(30 * time.Second); w.serves(t, k).ID != next.ID {
			t.Error("the old session is still served")
		}
		if sleep(8 * time.Minute); store.locks.Load() != 1 {
			t.Errorf("the lock was taken %d times; only NewKeeper needed it", store.locks.Load())
		}
	})
	for name, flag := range map[string]func(*memStore) *atomic.Bool{
		"read": func(m *memStore) *atomic.Bool { return &m.down }, "written": func(m *memStore) *atomic.Bool { return &m.failSave },
	} {
		for _, replaced := range []bool{true, false} {
			simulate(t, "a keeper does not end while the store cannot be "+name, gridtest.Config{RevokeOnRefresh: true}, func(t *testing.T, w *world) {
				k, store := w.keepStored(t)
				flag(store).Store(true)
				for range 6 { // Another process keeps the session alive.
					w.session = w.refreshes(t)
					sleep(10 * time.Minute)
				}
				if err := k.refuses(t); errors.Is(err, refresh.ErrSessionEnded) || !errors.Is(err, errStore) {
					t.Errorf("got %v", err)
				}
				flag(store).Store(false)
				if sleep(25 * time.Second); replaced {
					check(store.put(w.session))
				}
				if sleep(time.Minute); replaced {
					w.serves(t, k)
				} else {
					wantIs(t, k.refuses(t), refresh.ErrSessionEnded)
				}
			})
		}
	}
}
