package grid

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/wait"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

var revokeOperation = &wire.Operation{
	Name:         "revoke",
	Success:      http.StatusNoContent,
	NamesSession: true,
	Explain:      explainRevoke,
}

// Revoke ends a session with the stamp of key, which belongs to it or to another
// session of its account. It returns nil once the session is dead, and no [wire.Failure].
func (c *Client) Revoke(ctx context.Context, sessionID string, key *signer.Key) error {
	if key.Public() == (signer.PublicKey{}) {
		return wire.Invalid("revoke", errors.New("the signing session has no key"))
	}
	ctx, cancel := wait.WithDefaultDeadline(ctx)
	defer cancel()

	var restarts wire.Restarts
	for {
		err := c.revokeOnce(ctx, sessionID, key)
		if err == nil {
			return nil
		}
		if err := restarts.After(ctx, err); err != nil {
			return c.unlessDead(ctx, sessionID, err)
		}
	}
}

// revokeOnce is the whole exchange, with one challenge.
func (c *Client) revokeOnce(ctx context.Context, sessionID string, key *signer.Key) error {
	offer, err := c.BeginRevoke(ctx, sessionID) // the 202
	if err != nil {
		return err
	}
	challenge, err := offer.Check(ctx)
	if err != nil {
		return err
	}
	signed, err := challenge.Sign(ctx, key)
	if err != nil {
		return err
	}
	_, err = signed.Send(ctx, wire.Options{}) // the 204
	return err
}

// BeginRevoke asks for a challenge to end a session.
func (c *Client) BeginRevoke(ctx context.Context, sessionID string) (wire.Offer, error) {
	request, err := c.revokeRequest(sessionID)
	if err != nil {
		return wire.Offer{}, err
	}
	return c.wire.Begin(ctx, request, wire.Options{}, parseRevoke202)
}

// RelayRevoke is the rest of [Client.Revoke], for a challenge that a device has stamped.
func (c *Client) RelayRevoke(ctx context.Context, sessionID string, challenge gen.SignedRequestChallenge, stamp string) error {
	request, err := c.revokeRequest(sessionID)
	if err != nil {
		return err
	}
	ctx, cancel := wait.WithDefaultDeadline(ctx)
	defer cancel()

	signed, err := c.wire.Relay(ctx, request, challenge, stamp)
	if err != nil {
		return err
	}
	if _, err := signed.Send(ctx, wire.Options{}); err != nil {
		return c.unlessDead(ctx, sessionID, err)
	}
	return nil
}

// unlessDead returns a revocation's error, or nil if the session is dead all the same.
func (c *Client) unlessDead(ctx context.Context, sessionID string, err error) error {
	if errors.Is(err, wire.ErrSessionEnded) {
		return nil
	}

	// After a lost 204 a re-send may get a 401, which a new challenge settles.
	failure := wire.FailureOf(err)
	if failure.Lost && failure.Stale {
		if _, err := c.BeginRevoke(ctx, sessionID); errors.Is(err, wire.ErrSessionEnded) {
			return nil
		}
	}
	return failure.Err
}

func (c *Client) revokeRequest(sessionID string) (wire.Request, error) {
	if err := wire.CheckID("session", sessionID); err != nil {
		return wire.Request{}, wire.Invalid("revoke", err)
	}
	return wire.Request{
		Operation: revokeOperation,
		Build: func(stamp, requestID *string) (*http.Request, error) {
			params := &authgen.RevokeAuthSessionParams{GridWalletSignature: stamp, RequestID: requestID}
			return authgen.NewRevokeAuthSessionRequest(c.wire.BaseURL, sessionID, params)
		},
		Check: func(_ context.Context, data []byte) (time.Time, error) { return payload.Revoke(data) },
	}, nil
}

func parseRevoke202(reply *wire.Reply) (*gen.SignedRequestChallenge, error) {
	resp, err := authgen.ParseRevokeAuthSessionResponse(reply.JSON())
	if err != nil {
		return nil, err
	}
	return resp.JSON202.Base(), nil
}

func explainRevoke(a *wire.Answer) error {
	if a.Code == string(gen.Error401CodeWalletSignatureInvalid) {
		return errors.New("the stamp was refused; check that its key is that of a live session of the same account")
	}
	return nil
}
