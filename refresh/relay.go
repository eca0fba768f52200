package refresh

import (
	"context"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

// Challenge carries a refresh from [Client.Begin] to [Client.Complete]. It holds
// no secret and survives JSON, so another replica can complete it.
type Challenge struct {
	SessionID       string    `json:"sessionId"`
	ClientPublicKey string    `json:"clientPublicKey"`
	PayloadToSign   string    `json:"payloadToSign"`
	RequestID       string    `json:"requestId"`
	ExpiresAt       time.Time `json:"expiresAt"`
}

// Begin asks Grid for a challenge, for a backend that holds no key, and checks
// its payload. clientPublicKey is the device's fresh key in hex. Compressed, it
// becomes the new session key. Uncompressed, it asks for a sealed key, which only
// older revisions of Grid give. Begin sends it in lower case, and never in the
// other form, since the device must know which key it ends up with.
//
// Begin and Complete do not know when the session expires, so a 401 from them
// is never an [ErrSessionEnded]. Compare [Error.Date] with the expiry instead.
func (c *Client) Begin(ctx context.Context, sessionID, clientPublicKey string) (Challenge, error) {
	clientPublicKey = strings.ToLower(clientPublicKey)
	x, err := c.relay(sessionID, clientPublicKey, nil)
	if err == nil {
		err = c.wire.Begin(ctx, x)
	}
	if err != nil {
		return Challenge{}, err
	}
	return Challenge{sessionID, clientPublicKey, x.Challenge.PayloadToSign, x.Challenge.RequestID, x.Challenge.ExpiresAt}, nil
}

// Complete sends the device's stamp over challenge.PayloadToSign, and returns
// the new session with its key, if it has one, still sealed. Before any request
// it checks the challenge again, and that the stamp covers the payload. So it
// refuses the text sandbox-valid-signature, which older samples send.
//
// If the challenge has lapsed, or a reply is lost and the re-sent request gets a
// 401, Complete returns that: only the device can sign a fresh challenge.
func (c *Client) Complete(ctx context.Context, challenge Challenge, stamp string) (gen.AuthSession, error) {
	var next gen.AuthSession
	x, err := c.relay(challenge.SessionID, strings.ToLower(challenge.ClientPublicKey), &next)
	if err == nil {
		err = c.wire.Relay(ctx, x, gen.SignedRequestChallenge{
			PayloadToSign: challenge.PayloadToSign, RequestID: challenge.RequestID, ExpiresAt: challenge.ExpiresAt,
		}, stamp)
	}
	if err == nil {
		c.wire.LogRefresh(ctx, x, challenge.SessionID, next.ID, next.ExpiresAt)
	}
	return next, err
}

func (c *Client) relay(sessionID, clientPublicKey string, next *gen.AuthSession) (*wire.Call, error) {
	clientKey, err := signer.ParsePublicKey(clientPublicKey)
	if err = wire.Both(wire.CheckID("session", sessionID), err); err != nil {
		return nil, wire.Invalid("refresh", err)
	}
	return c.exchange(sessionID, clientKey, clientPublicKey, func(_ *wire.Call, auth gen.AuthSession) error {
		*next = auth
		return nil
	}), nil
}
