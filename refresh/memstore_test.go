package refresh_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/refresh/storetest"
)

var errStore = errors.New("the store is broken")

// memStore behaves as a SQL row: a transaction whose context ends saves nothing.
type memStore struct {
	lock               chan struct{}
	row                atomic.Pointer[[]byte]
	failLock, failSave atomic.Bool
	down               atomic.Bool // fails every call
	locks              atomic.Int32
	beforeSave         func()
}

func newMemStore() *memStore { return &memStore{lock: make(chan struct{}, 1)} }

func (m *memStore) Load(context.Context) (refresh.Session, error) {
	if m.down.Load() {
		return refresh.Session{}, errStore
	}
	return m.read()
}

func (m *memStore) read() (refresh.Session, error) {
	if row := m.row.Load(); row != nil {
		return refresh.DecodeSession(*row)
	}
	return refresh.Session{}, refresh.ErrNoSession
}

func (m *memStore) Update(ctx context.Context, change func(refresh.Session) (refresh.Session, error)) error {
	if m.locks.Add(1); m.failLock.Load() || m.down.Load() {
		return errStore
	}
	select {
	case m.lock <- struct{}{}:
		defer func() { <-m.lock }()
	case <-ctx.Done():
		return ctx.Err()
	}
	s, _ := m.read()
	s, err := change(s)
	if err != nil {
		return err
	}
	if m.beforeSave != nil {
		m.beforeSave()
	}
	if m.failSave.Load() || m.down.Load() || ctx.Err() != nil {
		return errStore
	}
	return m.put(s)
}

func (m *memStore) Delete(ctx context.Context, confirm func(refresh.Session) error) error {
	deleted := errors.New("deleted")
	err := m.Update(ctx, func(s refresh.Session) (refresh.Session, error) {
		if err := confirm(s); err != nil {
			return s, err
		}
		m.row.Store(nil)
		return s, deleted
	})
	if errors.Is(err, deleted) {
		return nil
	}
	return err
}

func (m *memStore) put(s refresh.Session) error {
	row, err := s.Encode()
	if err == nil {
		m.row.Store(&row)
	}
	return err
}

func (m *memStore) id() string {
	s, _ := m.read()
	return s.ID
}

func TestMemStoreConforms(t *testing.T) {
	storetest.Run(t, func(*testing.T) func() refresh.Store {
		store := newMemStore()
		return func() refresh.Store { return store }
	})
}
