package gridtest_test

import (
	"testing"
	"time"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

func TestAnyLiveSessionSignsForItsAccount(t *testing.T) {
	grid := fixture.NewGrid(t, gridtest.Config{})
	login := grid.NewUser()
	payload := []byte("a wallet action")

	expired := login()
	grid.Advance(10 * time.Minute)
	revoked := login()
	grid.Revoke(revoked.ID)
	older := login()
	newer := fixture.Must(grid.NewClient(refresh.Config{}).Refresh(t.Context(), older))
	grid.Advance(5 * time.Minute)
	stranger := grid.NewSession()

	stampBy := func(s refresh.Session) string { return fixture.Must(s.Key.Stamp(payload)) }
	for _, live := range []refresh.Session{older, newer} {
		if err := grid.AuthorizeAccount(older.AccountID, stampBy(live), payload); err != nil {
			t.Error(err)
		}
	}
	for _, other := range []refresh.Session{expired, revoked, stranger} {
		fixture.WantError(t, grid.AuthorizeAccount(older.AccountID, stampBy(other), payload), nil, "not by an active session")
	}

	fixture.WantError(t, grid.AuthorizeAccount("InternalAccount:other", stampBy(newer), payload), nil, "account is unknown")
	fixture.WantError(t, grid.AuthorizeAccount(older.AccountID, stampBy(newer), []byte("another")), signer.ErrMismatch, "")
	fixture.WantError(t, grid.AuthorizeAccount(older.AccountID, "", payload), nil, "stamp")
}
