package storetest

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridsession/gridsession/refresh"
)

// flawed is a store in memory with one mistake in it, or none.
type flawed struct {
	flaw    string
	lock    chan struct{}
	session atomic.Pointer[refresh.Session]
}

func newFlawed(flaw string) func() refresh.Store {
	f := &flawed{flaw: flaw, lock: make(chan struct{}, 1)}
	return func() refresh.Store { return f }
}

func (f *flawed) Load(context.Context) (refresh.Session, error) {
	if s := f.session.Load(); s != nil {
		return *s, nil
	}
	if f.flaw == "no ErrNoSession" {
		return refresh.Session{}, nil
	}
	return refresh.Session{}, refresh.ErrNoSession
}

func (f *flawed) Update(ctx context.Context, change func(refresh.Session) (refresh.Session, error)) error {
	if f.flaw == "ignores the context" {
		ctx = context.WithoutCancel(ctx)
	}
	if f.flaw != "no lock" {
		select {
		case f.lock <- struct{}{}:
			defer func() { <-f.lock }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	stored, _ := f.Load(ctx)
	s, err := change(stored)
	switch f.flaw {
	case "drops a field":
		s.Nickname = ""
	case "calls twice":
		s, err = change(stored)
	case "swallows the error":
		err = nil
	}
	if err == nil || f.flaw == "saves on failure" {
		f.session.Store(&s)
	}
	return err
}

func TestASoundStorePasses(t *testing.T) {
	Run(t, func(*testing.T) func() refresh.Store { return newFlawed("") })
}

func TestEachFlawIsCaught(t *testing.T) {
	for _, flaw := range []string{
		"no ErrNoSession", "ignores the context", "no lock", "drops a field", "calls twice", "swallows the error", "saves on failure",
	} {
		synctest.Test(t, func(t *testing.T) {
			var err error
			for _, check := range checks {
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				err = errors.Join(err, check.run(ctx, newFlawed(flaw)))
				cancel()
			}
			if err == nil {
				t.Errorf("a store with the flaw %q passes", flaw)
			}
		})
	}
}
