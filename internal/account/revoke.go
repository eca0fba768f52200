package account

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

// Revoke ends a session with the stamp of key, which belongs to it or to another
// session of its account. It returns nil once the session is dead.
func Revoke(ctx context.Context, c *wire.Client, sessionID string, key *signer.Key) error {
	if key.Public() == (signer.PublicKey{}) {
		return wire.Invalid("revoke", errors.New("the signing session has no key"))
	}
	ctx, cancel := wire.WithDefaultDeadline(ctx)
	defer cancel()
	var x *wire.Call
	err := c.Exchange(ctx, key, func(context.Context) (_ *wire.Call, err error) {
		x, err = Revocation(c, sessionID)
		return x, err
	})
	return Settle(ctx, c, sessionID, x, err)
}

// Revocation chains the generated 202 and the 204.
func Revocation(c *wire.Client, sessionID string) (*wire.Call, error) {
	x := &wire.Call{Op: "revoke", Want: http.StatusNoContent, NamesSession: true, Result: func(*wire.Reply) error { return nil }}
	if err := wire.CheckID("session", sessionID); err != nil {
		return nil, wire.Invalid(x.Op, err)
	}
	x.Request = func(stamp, requestID *string) (*http.Request, error) {
		return authgen.NewRevokeAuthSessionRequest(c.BaseURL, sessionID, &authgen.RevokeAuthSessionParams{GridWalletSignature: stamp, RequestID: requestID})
	}
	x.Challenged = func(reply *wire.Reply) (*gen.SignedRequestChallenge, error) {
		resp, err := authgen.ParseRevokeAuthSessionResponse(reply.JSON())
		if err != nil {
			return nil, err
		}
		return resp.JSON202.Base(), nil
	}
	x.Check = func(_ context.Context, data []byte) (time.Time, error) { return payload.Revoke(data) }
	x.Explain = func(a *wire.Answer) error {
		if a.Code == string(gen.Error401CodeWalletSignatureInvalid) {
			return errors.New("the stamp was refused; check that its key is that of a live session of the same account")
		}
		return nil
	}
	return x, nil
}

// Settle returns nil if the revocation x, which ended in err, has left the session
// dead. After a lost 204 a re-send may get a 401, which a new challenge settles.
func Settle(ctx context.Context, c *wire.Client, sessionID string, x *wire.Call, err error) error {
	if err != nil && x != nil && x.Lost && x.Stale {
		if again, _ := Revocation(c, sessionID); errors.Is(c.Begin(ctx, again), wire.ErrSessionEnded) {
			return nil
		}
	}
	if errors.Is(err, wire.ErrSessionEnded) {
		return nil
	}
	return err
}
