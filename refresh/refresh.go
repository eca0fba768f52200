package refresh

import (
	"context"
	"crypto/fips140"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

// Refresh exchanges current for a new session whose key is ready to sign. It
// does not change current, so a failure loses nothing.
//
// It tries each step up to five times, and gives up after a minute if ctx has no
// deadline. It creates at most two sessions, the second only when the reply
// that carried the first was lost. Whether current has expired is for Grid to
// say, never the local clock.
//
// Once ctx is cancelled it signs nothing more, but gives a signed request that is
// on its way eight seconds to return its session. It never outlasts a deadline.
func (c *Client) Refresh(ctx context.Context, current Session) (Session, error) {
	var next Session
	var x *wire.Call
	err := c.wire.Exchange(ctx, current.Key, func(ctx context.Context) (_ *wire.Call, err error) {
		x, err = c.refresh(ctx, current, &next)
		return x, err
	})
	if err != nil {
		return Session{}, err
	}
	c.wire.LogRefresh(ctx, x, current.ID, next.ID, next.ExpiresAt)
	return next, nil
}

// exchange chains the generated 202 and 201, and gives accept the new session.
// sent is clientKey in the form that chooses the flow.
func (c *Client) exchange(sessionID string, clientKey signer.PublicKey, sent string, accept func(*wire.Call, gen.AuthSession) error) *wire.Call {
	x := &wire.Call{Op: "refresh", Want: http.StatusCreated, Issues: true, NamesSession: true}
	x.Explain = func(a *wire.Answer) error { return wire.ExplainKeyForm(a, sent) }
	text := func() string {
		if x.Uncompressed {
			return clientKey.Uncompressed()
		}
		return sent
	}
	x.Request = func(stamp, requestID *string) (*http.Request, error) {
		params := gen.RefreshAuthSessionParams{GridWalletSignature: stamp, RequestID: requestID}
		return gen.NewRefreshAuthSessionRequest(c.wire.BaseURL, sessionID, &params, gen.AuthSessionRefreshRequest{ClientPublicKey: text()})
	}
	x.Challenged = func(reply *wire.Reply) (*gen.SignedRequestChallenge, error) {
		resp, err := gen.ParseRefreshAuthSessionResponse(reply.JSON())
		if err != nil {
			return nil, err
		}
		return resp.JSON202, nil
	}
	x.Check = func(ctx context.Context, data []byte) (time.Time, error) {
		if c.check == nil {
			return payload.Refresh(data, clientKey)
		}
		return wire.Await(ctx, func() (time.Time, error) {
			return payload.Activity(data, func(string, payload.Value) error { return c.check(data, clientKey) })
		})
	}
	x.Result = func(reply *wire.Reply) error {
		resp, err := gen.ParseRefreshAuthSessionResponse(reply.JSON())
		if err != nil {
			if resp, err = gen.ParseRefreshAuthSessionResponse(reply.Mend().JSON()); err != nil {
				return wire.ErrNotJSON
			}
		}
		if err := x.CheckIssued(resp.JSON201, text()); err != nil {
			return err
		}
		return accept(x, *resp.JSON201)
	}
	return x
}

// refresh returns the exchange that replaces current, and puts the result in next.
func (c *Client) refresh(ctx context.Context, current Session, next *Session) (*wire.Call, error) {
	if err := current.validate(); err != nil {
		return nil, wire.Invalid("refresh", err)
	}
	key, sent, err := c.freshKey(ctx, current, !c.sealed)
	if err != nil {
		return nil, fmt.Errorf("refresh: %w", err)
	}
	x := c.exchange(current.ID, key.Public(), sent, func(x *wire.Call, auth gen.AuthSession) (err error) {
		*next, err = issued(x, auth, key, current.AccountID)
		return err
	})
	x.Expiry = current.ExpiresAt
	x.MayUncompress = c.mayUncompress(key)
	return x, nil
}

// probe returns an exchange for a key that nobody keeps.
func (c *Client) probe(current Session) (*wire.Call, error) {
	key, err := signer.GenerateKey()
	x := c.exchange(current.ID, key.Public(), form(key, !c.sealed), nil)
	x.MayUncompress = c.mayUncompress(key)
	return x, err
}

// mayUncompress reports whether the sealed flow is there to fall back on.
func (c *Client) mayUncompress(key *signer.Key) bool {
	if c.clientHeld || c.sealed || fips140.Enforced() {
		return false
	}
	_, err := key.Export()
	return err == nil
}

func form(key *signer.Key, compressed bool) string {
	if compressed {
		return key.Public().Compressed()
	}
	return key.Public().Uncompressed()
}

// freshKey generates a client key, or gets the caller's. If it is to open a sealed
// key, this finds out that it cannot before Grid has issued a session.
func (c *Client) freshKey(ctx context.Context, current Session, compressed bool) (key *signer.Key, sent string, err error) {
	if c.newKey == nil {
		key, err = signer.GenerateKey()
		return key, form(key, compressed), err
	}
	if key, err = wire.Await(ctx, func() (*signer.Key, error) { return c.newKey(ctx, current) }); err != nil {
		return nil, "", fmt.Errorf("the new client key: %w", err)
	}
	if key.Public() == (signer.PublicKey{}) {
		return nil, "", errors.New("Config.NewKey returned no key")
	}
	if !compressed {
		if _, err := key.Export(); err != nil {
			return nil, "", fmt.Errorf("the new client key: %w; leave out Config.Sealed", err)
		}
	}
	return key, form(key, compressed), nil
}

// issued opens the session that x has got, which must be accountID's if that is known.
func issued(x *wire.Call, auth gen.AuthSession, key *signer.Key, accountID string) (Session, error) {
	if accountID != "" && auth.AccountID != accountID {
		return Session{}, fmt.Errorf("it is for the account %.80q, not %.80q", auth.AccountID, accountID)
	}
	s, err := newSession(auth, key)
	if s.issuedAt = x.Heard.Now(); s.UpdatedAt.Before(s.ExpiresAt) {
		s.issuedAt = wire.Later(s.issuedAt, s.UpdatedAt)
	}
	return s, err
}
