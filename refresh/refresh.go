package refresh

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

// Refresh exchanges current for a new session whose key is ready to sign. It
// does not change current, so a failure loses nothing.
//
// It tries each step up to five times, and gives up after a minute if ctx has no
// deadline. It creates at most two sessions, the second only when the reply
// that carried the first was lost. Whether current has expired is for Grid to
// say, never the local clock.
func (c *Client) Refresh(ctx context.Context, current Session) (Session, error) {
	ctx, cancel := withDefaultDeadline(ctx)
	defer cancel()
	for restarted := false; ; restarted = true {
		signed, err := c.sign(ctx, current)
		if err != nil {
			return Session{}, err
		}
		next, err := c.redeem(ctx, signed)
		// A 401 after a lost reply means that the Request-Id is spent, and the
		// session which it made is out of reach.
		if restarted || !signed.lost || !errors.Is(err, errUnauthorized) {
			return next, err
		}
	}
}

// signedExchange is an exchange whose keys we hold.
type signedExchange struct {
	exchange
	key       *signer.Key // the private half of clientKey
	accountID string      // empty if unknown
}

// sign gets a challenge for a fresh key, and stamps it. That creates no session.
func (c *Client) sign(ctx context.Context, current Session) (*signedExchange, error) {
	if err := current.validate(); err != nil {
		return nil, invalid(err)
	}
	key, err := c.freshKey(ctx, current)
	if err != nil {
		return nil, fmt.Errorf("refresh: the new client key: %w", err)
	}

	x := &signedExchange{c.newExchange(current, key.Public()), key, current.AccountID}
	if err := c.begin(ctx, &x.exchange); err != nil {
		return nil, err
	}
	if x.stamp, err = current.Key.Stamp([]byte(x.PayloadToSign)); err != nil {
		return nil, fmt.Errorf("refresh: %w", err)
	}
	return x, nil
}

// freshKey generates a client key, or gets the caller's and checks it.
func (c *Client) freshKey(ctx context.Context, current Session) (*signer.Key, error) {
	if c.newKey == nil {
		return signer.GenerateKey()
	}
	key, err := c.newKey(ctx, current)
	if err != nil {
		return nil, err
	}
	if key.Public() == (signer.PublicKey{}) {
		return nil, errors.New("Config.NewKey returned no key")
	}
	if !c.clientHeld {
		// Find out now that the key cannot open, not once Grid has issued a session.
		if _, err := key.Export(); err != nil {
			return nil, fmt.Errorf("%w; set Config.ClientHeld", err)
		}
	}
	return key, nil
}

func (c *Client) newExchange(current Session, clientKey signer.PublicKey) exchange {
	form := clientKey.Uncompressed
	if c.clientHeld {
		form = clientKey.Compressed
	}
	return exchange{
		Challenge:     Challenge{SessionID: current.ID, ClientPublicKey: form()},
		clientKey:     clientKey,
		sessionExpiry: current.ExpiresAt,
	}
}

// redeem trades a stamped challenge for the new session. After a failure that
// Grid has not made final, it may be called again with the same x.
func (c *Client) redeem(ctx context.Context, x *signedExchange) (Session, error) {
	var next Session
	_, err := c.complete(ctx, &x.exchange, func(auth gen.AuthSession) (err error) {
		if x.accountID != "" && auth.AccountID != x.accountID {
			return fmt.Errorf("it is for the account %.80q, not %.80q", auth.AccountID, x.accountID)
		}
		next, err = newSession(auth, x.key)
		return err
	})
	if err != nil {
		return Session{}, err
	}
	next.issuedAt = c.clock.now()
	return next, nil
}
