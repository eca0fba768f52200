package grid

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/reason"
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

// Logout revokes the predecessors of s with its key, and then s. It stops at a failure,
// so that the key is left to try again. If s has ended and a predecessor has not,
// nothing can sign for that, and the error is a [wire.ErrSessionEnded].
func (c *Client) Logout(ctx context.Context, s Session, options wire.Options) error {
	ctx, cancel := wait.WithDefaultDeadline(ctx)
	defer cancel()

	for _, p := range s.Predecessors.All() {
		earlier := Session{ID: p.ID, AccountID: s.AccountID, ExpiresAt: p.ExpiresAt}
		failure := c.revoke(ctx, earlier, s.Key, options)
		err := c.unlessEnded(ctx, earlier, failure, options)
		if err == nil {
			continue
		}

		keyRefused := wire.FailureOf(failure).Answer.Unauthorized()
		if keyRefused && errors.Is(c.Recheck(ctx, s, options), wire.ErrSessionEnded) {
			const format = "revoke: the earlier session %s is alive, and only a new login can revoke it: %w"
			return fmt.Errorf(format, wire.Printable(p.ID), wire.ErrSessionEnded)
		}
		return fmt.Errorf("the earlier session %s: %w", wire.Printable(p.ID), err)
	}
	return c.Revoke(ctx, s, s.Key, options)
}

// Revoke ends target with the stamp of key, which belongs to it or to another session
// of its account. It returns nil once target is dead, and never a [wire.Failure].
// Only the id of target is needed; its account and expiry help to judge a refusal.
func (c *Client) Revoke(ctx context.Context, target Session, key *signer.Key, options wire.Options) error {
	if key.Public() == (signer.PublicKey{}) {
		return wire.Invalid("revoke", errors.New("the signing session has no key"))
	}
	ctx, cancel := wait.WithDefaultDeadline(ctx)
	defer cancel()

	return c.unlessEnded(ctx, target, c.revoke(ctx, target, key, options), options)
}

// revoke makes the exchange, and starts over if its challenge goes stale.
func (c *Client) revoke(ctx context.Context, target Session, key *signer.Key, options wire.Options) error {
	var restarts wire.Restarts
	for {
		err := c.revokeOnce(ctx, target.ID, key, c.withExpiryOf(target, options))
		if err == nil {
			return nil
		}
		if err := restarts.After(ctx, err); err != nil {
			return err
		}
	}
}

// revokeOnce is the whole exchange, with one challenge.
func (c *Client) revokeOnce(ctx context.Context, sessionID string, key *signer.Key, options wire.Options) error {
	offer, err := c.BeginRevoke(ctx, sessionID, options) // the 202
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
	_, err = signed.Send(ctx, options) // the 204
	return err
}

// BeginRevoke asks for a challenge to end a session.
func (c *Client) BeginRevoke(ctx context.Context, sessionID string, options wire.Options) (wire.Offer, error) {
	request, err := c.revokeRequest(sessionID)
	if err != nil {
		return wire.Offer{}, err
	}
	return c.wire.Begin(ctx, request, options, parseRevoke202)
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
	_, err = signed.Send(ctx, wire.Options{})
	return c.unlessEnded(ctx, Session{ID: sessionID}, err, wire.Options{})
}

// unlessEnded returns a revocation's error, or nil if there is none or if target has
// ended all the same.
func (c *Client) unlessEnded(ctx context.Context, target Session, err error, options wire.Options) error {
	// After a lost 204 a re-send may get a 401, where a new challenge gets the 404.
	if failure := wire.FailureOf(err); failure.Lost && failure.Stale {
		if _, again := c.BeginRevoke(ctx, target.ID, options); errors.Is(again, wire.ErrSessionEnded) {
			err = again
		}
	}

	err = c.Judge(ctx, target, err, options)
	if errors.Is(err, wire.ErrSessionEnded) {
		return nil
	}
	return err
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
		return reason.New("the stamp was refused; check that its key is that of a live session of the same account")
	}
	return nil
}
