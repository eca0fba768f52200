package refresh

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
)

// ErrClosed is the error of a [Keeper] after Close.
var ErrClosed = errors.New("the keeper is closed")

// KeeperConfig sets up a [Keeper]. Every field is optional.
type KeeperConfig struct {
	// Store saves each session, and lets processes share one. The keeper rereads
	// it at least every 30 seconds, and ends if the session has been deleted.
	Store Store

	// Login gets a new session when Grid has ended the old one. It runs under the
	// store's lock with a one-minute deadline, and must not use the Keeper. After
	// three calls, over two minutes or more, with no successful refresh between
	// them, the keeper stops.
	Login func(ctx context.Context) (Session, error)

	// OnError gets each failure that the keeper outlives, such as an outage or a
	// failed save. OnEnded is called once, when the session ends for good.
	// Both run on a goroutine of their own and may use the Keeper, Close included.
	OnError, OnEnded func(error)
}

// Keeper keeps one session alive, by refreshing it when about a third of its
// lifetime is left on Grid's clock. It is safe for concurrent use, and holds no
// goroutine between refreshes.
type Keeper struct {
	view  atomic.Pointer[view] // all that readers touch
	timer *time.Timer          // runs tick
	turn  chan struct{}        // a lock on state, which readers never take
	ctx   context.Context      // ends when the keeper is told to stop
	stop  context.CancelFunc
	state state

	doubts atomic.Int64 // calls of Recheck
}

// view is the keeper's state as of a moment on the local clock.
type view struct {
	session *Session
	at      time.Time
	valid   time.Duration // how long after at the session may be handed out
	sleep   time.Duration // how long after at the next round is due
	err     error         // why there is no session to hand out, once valid has passed
	final   bool          // no round will follow

	doubts int64 // the calls of Recheck that a whole round has followed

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
	k := &Keeper{turn: make(chan struct{}, 1), state: state{config: cfg}}
	if err := k.state.start(ctx, client, session); err != nil {
		return nil, fmt.Errorf("refresh: %w", err)
	}
	k.ctx, k.stop = context.WithCancel(context.Background())
	k.turn <- struct{}{}
	k.timer = time.AfterFunc(longestSleep, k.tick)
	k.publish(k.state.view())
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
		age := wire.Since(v.at)
		due := age >= v.sleep && !v.final
		if due {
			k.wake(v) // The timer may have slept with the machine.
		}
		if age < v.valid {
			return *v.session, nil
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
	return s.Key.StampContext(ctx, payload)
}

// Recheck is for a caller whose stamp Grid has refused. The keeper rereads its
// store and, unless that has a newer session, asks Grid whether this one lives.
// Recheck then returns what [Keeper.Session] does. Grid is asked at most once in
// five seconds; a call within that time returns, and leaves its question for later.
func (k *Keeper) Recheck(ctx context.Context) (Session, error) {
	doubt := k.doubts.Add(1)
	for v := k.view.Load(); !v.final && v.doubts < doubt; v = k.view.Load() {
		k.wake(v)
		select {
		case <-v.replaced:
		case <-ctx.Done():
			return Session{}, fmt.Errorf("refresh: rechecking the session: %w", ctx.Err())
		}
	}
	return k.Session(ctx)
}

// Close stops the keeper. It signs nothing more, and gives a signed request that
// is on its way eight seconds to return its session. If the session is not saved
// yet, Close tries once more and returns the error; the keeper still has the
// session then, and Close may be called again.
func (k *Keeper) Close() error {
	k.stop()
	k.turn <- struct{}{}
	log, err := k.state.finish(k.ctx)
	if !k.view.Load().final {
		k.publish(&view{err: fmt.Errorf("refresh: %w", ErrClosed), final: true})
	}
	<-k.turn
	log()
	return err
}

// tick runs a round if one is due. Only when that has saved what it got, and has
// given up the turn, does any code of the user's get to log or be told.
func (k *Keeper) tick() {
	k.turn <- struct{}{}
	v, doubts := k.view.Load(), k.doubts.Load()
	if rest := v.sleep - wire.Since(v.at); v.final || k.ctx.Err() != nil || rest > 0 && doubts == v.doubts {
		if rest > 0 && !v.final {
			k.timer.Reset(rest)
		}
		<-k.turn
		return
	}
	if doubts > v.doubts {
		k.state.Note(schedule.Doubted)
	}
	log, err := k.state.round(k.ctx, k.publish)
	k.state.doubts = doubts
	if v = k.state.view(); k.ctx.Err() == nil {
		k.publish(v)
	}
	stopped := k.view.Load() != v // Close has the last word.
	<-k.turn

	if log(); v.final {
		err = v.err
	}
	if err == nil || stopped {
		return
	}
	k.state.Client.Wire.Log.Warn("could not renew or save the session", "error", err.Error())
	if config := k.state.config; v.final && config.OnEnded != nil {
		config.OnEnded(err)
	} else if !v.final && config.OnError != nil {
		config.OnError(err)
	}
}

// wake starts one tick for v. Reset(0) would too, but can crash the race detector under synctest.
func (k *Keeper) wake(v *view) {
	if !v.woken.Load() && v.woken.CompareAndSwap(false, true) {
		go k.tick()
	}
}

// publish shows v to readers and sets the timer. The caller holds the turn.
func (k *Keeper) publish(v *view) {
	v.at, v.doubts, v.replaced = time.Now(), k.state.doubts, make(chan struct{})
	if k.timer.Stop(); v.final {
		v.valid = never
	} else if v.sleep > 0 && v.doubts == k.doubts.Load() {
		k.timer.Reset(v.sleep)
	} else {
		k.wake(v)
	}
	if old := k.view.Swap(v); old != nil {
		close(old.replaced)
	}
}
