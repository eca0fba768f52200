package refresh

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// longestSleep bounds how late a keeper with no readers notices that the
	// machine was suspended, since timers stop meanwhile.
	longestSleep = 30 * time.Second

	// closeGrace lets a refresh that Grid has already granted arrive and be saved.
	closeGrace = 2 * time.Second
)

// ErrClosed is the error of a [Keeper] after Close.
var ErrClosed = errors.New("the keeper is closed")

// KeeperConfig sets up a [Keeper]. Every field is optional.
type KeeperConfig struct {
	// Store saves each session, and lets processes share one.
	Store Store

	// Login gets a new session when the old one has ended. It runs under the
	// store's lock with a one-minute deadline, and must not use the Keeper. After
	// three calls with no successful refresh between them, the keeper stops.
	Login func(ctx context.Context) (Session, error)

	// OnError gets each failure that the keeper outlives, such as an outage or a
	// failed save. OnEnded is called once, when the keeper stops for good.
	// Both run on a goroutine of their own and may use the Keeper, Close included.
	OnError, OnEnded func(error)
}

// Keeper keeps one session alive, by refreshing it when about a third of its
// lifetime is left on Grid's clock. It is safe for concurrent use, and holds no
// goroutine between refreshes.
type Keeper struct {
	view    atomic.Pointer[view] // all that readers touch
	timer   *time.Timer          // runs tick
	turn    chan struct{}        // a lock on renewer, which readers never take
	abort   atomic.Pointer[context.CancelFunc]
	closing atomic.Bool
	renewer renewer
}

// view is the keeper's state as of a moment on the local clock.
type view struct {
	session Session
	at      time.Time
	valid   time.Duration // how long after at the session may be handed out
	sleep   time.Duration // how long after at the renewer is due
	err     error         // why there is no session to hand out, once valid has passed
	final   bool          // no view will follow

	woken    atomic.Bool
	replaced chan struct{}
}

// NewKeeper starts keeping session alive. The caller must close the keeper.
//
// With a Store, it keeps whichever of session and the stored one ends later, and
// fails unless it can save that. session may be zero if the Store has one or
// Login is set. ctx bounds this first use of the store only.
//
// If client has not yet heard from Grid, the keeper starts by asking for a
// challenge that it never signs, to read Grid's clock.
func NewKeeper(ctx context.Context, client *Client, session Session, cfg KeeperConfig) (*Keeper, error) {
	if client == nil {
		return nil, errors.New("refresh: NewKeeper needs a Client")
	}
	k := &Keeper{turn: make(chan struct{}, 1), renewer: renewer{client: client, config: cfg}}
	if err := k.renewer.start(ctx, session); err != nil {
		return nil, fmt.Errorf("refresh: %w", err)
	}
	k.turn <- struct{}{}
	k.timer = time.AfterFunc(longestSleep, k.tick)
	k.publish(k.renewer.plan(nil))
	<-k.turn
	return k, nil
}

// Session returns the current session. While that is valid, it does not wait
// for anything. Otherwise it waits for a renewal that is under way, until ctx
// ends, or returns why the last one failed. Once the error is an
// [ErrSessionEnded], it always will be.
func (k *Keeper) Session(ctx context.Context) (Session, error) {
	for {
		v := k.view.Load()
		age := since(v.at)
		due := age >= v.sleep && !v.final
		if due && !v.woken.Load() && v.woken.CompareAndSwap(false, true) {
			k.timer.Reset(0) // It may have slept with the machine.
		}
		if age < v.valid {
			return v.session, nil
		}
		if !due {
			return Session{}, v.err
		}
		select {
		case <-v.replaced:
		case <-ctx.Done():
			return Session{}, fmt.Errorf("refresh: waiting for a session: %w", ctx.Err())
		}
	}
}

// Stamp signs payload with the current session's key. Like [signer.Key.Stamp],
// it signs whatever it is given. If the request also names the session, call
// [Keeper.Session] instead, so that the id and the key belong together.
func (k *Keeper) Stamp(ctx context.Context, payload []byte) (string, error) {
	s, err := k.Session(ctx)
	if err != nil {
		return "", err
	}
	return s.Key.Stamp(payload)
}

// Close stops the keeper. A refresh under way gets two seconds to finish.
// If the session is not saved yet, Close tries once more and returns the error;
// the keeper still has the session then, and Close may be called again.
func (k *Keeper) Close() error {
	k.closing.Store(true)
	grace := time.AfterFunc(closeGrace, func() {
		if abort := k.abort.Load(); abort != nil {
			(*abort)()
		}
	})
	k.turn <- struct{}{}
	defer func() { <-k.turn }()
	grace.Stop()
	if !k.view.Load().final {
		k.publish(&view{err: fmt.Errorf("refresh: %w", ErrClosed), final: true})
	}
	return k.renewer.flush()
}

// tick runs the renewer if it is due, and then the callbacks.
func (k *Keeper) tick() {
	k.turn <- struct{}{}
	ended, err := k.renewIfDue()
	<-k.turn

	switch config := k.renewer.config; {
	case ended && config.OnEnded != nil:
		config.OnEnded(err)
	case !ended && err != nil && config.OnError != nil:
		config.OnError(err)
	}
}

func (k *Keeper) renewIfDue() (ended bool, err error) {
	v := k.view.Load()
	if v.final || k.closing.Load() {
		return false, nil
	}
	if rest := v.sleep - since(v.at); rest > 0 {
		k.timer.Reset(min(rest, longestSleep))
		return false, nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	k.abort.Store(&cancel)
	err = k.renewer.renew(ctx, func() { k.publish(&view{}) })
	if ctx.Err() != nil {
		return false, nil // Close has the last word.
	}
	if err != nil {
		k.renewer.client.log.WarnContext(ctx, "could not renew or save the session", "error", err.Error())
	}
	v = k.renewer.plan(err)
	k.publish(v)
	return v.final, err
}

// publish shows v to readers and sets the timer. The caller holds the turn.
func (k *Keeper) publish(v *view) {
	v.at, v.replaced = time.Now(), make(chan struct{})
	if v.final {
		v.valid = never
		k.timer.Stop()
	} else {
		k.timer.Reset(min(v.sleep, longestSleep))
	}
	if old := k.view.Swap(v); old != nil {
		close(old.replaced)
	}
}
