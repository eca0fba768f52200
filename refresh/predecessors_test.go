package refresh_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

// predecessorsOf returns the ids in the stored form of s.
func predecessorsOf(s refresh.Session) (ids []string) {
	var stored struct{ Predecessors []struct{ SessionID string } }
	check(json.Unmarshal(fixture.Must(fixture.Must(refresh.DecodeSession(fixture.Must(s.Encode()))).Encode()), &stored))
	for _, p := range stored.Predecessors {
		ids = append(ids, p.SessionID)
	}
	return ids
}

func TestASessionRemembersItsPredecessors(t *testing.T) {
	simulate(t, "until they expire", gridtest.Config{}, func(t *testing.T, w *world) {
		var ids []string
		for range 4 {
			sleep(6 * time.Minute)
			ids = append([]string{w.session.ID}, ids...)
			w.session = w.refreshes(t)
		}
		if got := predecessorsOf(w.session); !slices.Equal(got, ids[:2]) {
			t.Errorf("got %v, want %v", got, ids[:2])
		}
	})
	simulate(t, "and only the last sixteen", gridtest.Config{}, func(t *testing.T, w *world) {
		var last string
		for range 30 {
			sleep(time.Second)
			last = w.session.ID
			w.session = w.refreshes(t)
		}
		if got := predecessorsOf(w.session); len(got) != 16 || got[0] != last {
			t.Errorf("got %v", got)
		}
	})
}

func TestALogoutEndsEveryKeyThatWeHeld(t *testing.T) {
	simulate(t, "the newest last, and no other device's", gridtest.Config{}, func(t *testing.T, w *world) {
		login := w.NewUser()
		device, first := login(), login()
		w.session = first
		w.session = w.refreshes(t)
		k, _ := w.keepStored(t)

		w.Inject(gridtest.CompleteRevoke, fault{Status: 400})
		wantText(t, k.Logout(t.Context()), "the earlier session "+first.ID)
		w.CheckWorks(w.session)

		check(k.Logout(t.Context()))
		w.CheckDead(first, w.session)
		w.CheckWorks(device)
	})
	simulate(t, "whichever of two logins a keeper has chosen", gridtest.Config{}, func(t *testing.T, w *world) {
		login := w.NewUser()
		for _, storedIsLater := range []bool{false, true} {
			given := login()
			sleep(time.Minute)
			stored := login()
			if !storedIsLater {
				given, stored = stored, given
			}
			store := newMemStore()
			check(store.put(stored))
			check(fixture.Must(refresh.NewKeeper(t.Context(), w.client, given, refresh.KeeperConfig{Store: store})).Close())

			check(fixture.Must(refresh.NewKeeper(t.Context(), w.client, refresh.Session{}, refresh.KeeperConfig{Store: store})).Logout(t.Context()))
			w.CheckDead(given, stored)
		}
	})
	simulate(t, "or says that it has no key to do so", gridtest.Config{}, func(t *testing.T, w *world) {
		first := w.session
		w.session = w.refreshes(t)
		k, store := w.keepStored(t)
		w.Revoke(w.session.ID)
		err := k.Logout(t.Context())
		wantIs(t, err, refresh.ErrSessionEnded)
		wantText(t, err, first.ID+" is alive")

		sleep(15 * time.Minute)
		if check(k.Logout(t.Context())); store.id() != "" {
			t.Error("the key is left")
		}
	})
	simulate(t, "with the stored key, if ours is dead", gridtest.Config{}, func(t *testing.T, w *world) {
		w.session = w.refreshes(t)
		k, store := w.keepStored(t)
		check(store.put(w.refreshes(t)))
		w.Revoke(w.session.ID)
		if check(k.Logout(t.Context())); w.Live(w.session.AccountID) != 0 {
			t.Error("a session is left")
		}
	})
}

// watchedStore notes every session that is ever saved.
type watchedStore struct {
	*memStore
	held *[]refresh.Session
}

func (s watchedStore) Update(ctx context.Context, change func(refresh.Session) (refresh.Session, error)) error {
	return s.memStore.Update(ctx, func(stored refresh.Session) (refresh.Session, error) {
		next, err := change(stored)
		if err == nil {
			*s.held = append(*s.held, next)
		}
		return next, err
	})
}

// Each seed is a run of logins, refreshes, restarts and logouts, with faults in three
// requests of ten.
func TestNoKeySignsAfterALogout(t *testing.T) {
	faults := []fault{{Drop: true}, {LoseReply: true}, {Processing: true}, {Status: 503}, {Status: 404}, {Status: 401}, {Status: 401, Code: "WALLET_SIGNATURE_INVALID"}}
	logouts := 0
	for seed := range min(*seeds/5, 1000) {
		var troubled atomic.Bool
		luck := rand.New(rand.NewPCG(seed, 1))
		draw := func(step gridtest.Step) fault {
			if troubled.Load() && step != gridtest.BeginLogin && luck.IntN(10) < 3 {
				return faults[luck.IntN(len(faults))]
			}
			return fault{}
		}

		simulate(t, fmt.Sprint(seed), gridtest.Config{Faults: draw, AuthFaults: draw}, func(t *testing.T, w *world) {
			var held []refresh.Session
			login, store := w.NewUser(), watchedStore{memStore: newMemStore(), held: &held}
			restart := func(given refresh.Session) *kept {
				w.session = given
				return w.keep(t, refresh.KeeperConfig{Store: store})
			}
			k := restart(login())
			troubled.Store(true)

			random := rand.New(rand.NewPCG(seed, 0))
			for range 15 {
				switch random.IntN(5) {
				case 0: // A new login takes the place of the stored session.
					check(k.Close())
					held = append(held, login())
					k = restart(held[len(held)-1])
				case 1:
					check(k.Close())
					k = restart(refresh.Session{})
				case 2:
					if err := k.Logout(t.Context()); err != nil {
						if errors.Is(err, refresh.ErrSessionEnded) && w.Works(fixture.Must(store.read())) == nil {
							t.Errorf("got %v for a live session", err)
						}
						k = restart(refresh.Session{})
						continue
					}
					logouts++
					w.CheckDead(held...)
					k = restart(login())
				default: // Refreshes fall due.
					sleep(time.Duration(random.Int64N(int64(11 * time.Minute))))
				}
			}
		})
	}
	if logouts == 0 {
		t.Error("no logout succeeded")
	}
}
