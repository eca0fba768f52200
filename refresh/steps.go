package refresh

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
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
// its payload. clientPublicKey is the device's fresh key in hex: compressed to
// make it the new session key, or uncompressed to have one sealed to it.
//
// Begin and Complete do not know when the session expires, so a 401 from them
// is never an [ErrSessionEnded]. Compare [Error.Date] with the expiry instead.
func (c *Client) Begin(ctx context.Context, sessionID, clientPublicKey string) (Challenge, error) {
	x := &exchange{Challenge: Challenge{SessionID: sessionID, ClientPublicKey: clientPublicKey}}
	if err := x.parseTarget(); err != nil {
		return Challenge{}, invalid(err)
	}
	ctx, cancel := withDefaultDeadline(ctx)
	defer cancel()
	if err := c.begin(ctx, x); err != nil {
		return Challenge{}, err
	}
	return x.Challenge, nil
}

// Complete sends the device's stamp over challenge.PayloadToSign, and returns
// the new session with its key, if it has one, still sealed. Before any request
// it checks the challenge again, and that the stamp covers the payload.
//
// If a reply is lost and the re-sent request gets a 401, Complete returns that:
// only the device can sign a fresh challenge.
func (c *Client) Complete(ctx context.Context, challenge Challenge, stamp string) (gen.AuthSession, error) {
	x := &exchange{Challenge: challenge, stamp: stamp}
	if err := c.checkSigned(x); err != nil {
		return gen.AuthSession{}, invalid(err)
	}
	ctx, cancel := withDefaultDeadline(ctx)
	defer cancel()
	return c.complete(ctx, x, func(gen.AuthSession) error { return nil })
}

// exchange is one challenge on its way to a session.
type exchange struct {
	Challenge
	clientKey     signer.PublicKey
	sessionExpiry time.Time // zero if unknown
	stamp         string    // empty until the challenge is signed

	lost     bool // Grid may have acted on a signed request whose reply we never saw
	accepted bool // Grid answered a signed request with a 2xx
}

func (x *exchange) step() Step {
	if x.stamp == "" {
		return StepBegin
	}
	return StepComplete
}

func (x *exchange) parseTarget() (err error) {
	if err = checkSessionID(x.SessionID); err == nil {
		x.clientKey, err = signer.ParsePublicKey(x.ClientPublicKey)
	}
	return err
}

// checkSigned trusts nothing in x, which may have been to a device and back.
func (c *Client) checkSigned(x *exchange) error {
	if err := x.parseTarget(); err != nil {
		return err
	}
	if !validRequestID(x.RequestID) {
		return errors.New("the challenge has no valid requestId")
	}
	if err := checkPayload([]byte(x.PayloadToSign), x.clientKey, c.check); err != nil {
		return err
	}
	_, err := signer.Verify(x.stamp, []byte(x.PayloadToSign))
	return err
}

// begin fills x with a challenge that is safe to sign.
func (c *Client) begin(ctx context.Context, x *exchange) error {
	resp, err := c.send(ctx, x)
	if err != nil {
		return err
	}
	challenge := resp.JSON202
	if challenge.PayloadToSign == "" || !validRequestID(challenge.RequestID) || challenge.ExpiresAt.IsZero() {
		return c.reject(x, resp, errors.New("the challenge lacks a valid payloadToSign, requestId or expiresAt"))
	}
	x.PayloadToSign, x.RequestID, x.ExpiresAt = challenge.PayloadToSign, challenge.RequestID, challenge.ExpiresAt
	if err := checkPayload([]byte(x.PayloadToSign), x.clientKey, c.check); err != nil {
		return fmt.Errorf("refresh: %w", err)
	}
	return nil
}

// validRequestID reports whether id can go into a header as it is.
func validRequestID(id string) bool {
	return id != "" && len(id) <= 1<<10 && !strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' })
}

// complete sends the signed request, and returns the session if it passes our
// checks and then the caller's.
func (c *Client) complete(ctx context.Context, x *exchange, accept func(gen.AuthSession) error) (gen.AuthSession, error) {
	resp, err := c.send(ctx, x)
	if err != nil {
		return gen.AuthSession{}, err
	}
	auth := *resp.JSON201
	if err = checkIssued(auth, resp.Body, x.ClientPublicKey); err == nil {
		err = accept(auth)
	}
	if err != nil {
		return gen.AuthSession{}, c.reject(x, resp, err)
	}
	c.log.InfoContext(ctx, "session refreshed", "previous", printable(x.SessionID), "id", printable(auth.ID), "expiresAt", auth.ExpiresAt)
	return auth, nil
}

func checkIssued(auth gen.AuthSession, body []byte, clientPublicKey string) error {
	var raw struct{ Nickname *string } // An empty nickname is fine, unlike a missing one.
	for _, field := range []struct {
		name    string
		missing bool
	}{
		{"id", auth.ID == ""},
		{"accountId", auth.AccountID == ""},
		{"type", auth.Type == ""},
		{"nickname", auth.Nickname == "" && (json.Unmarshal(body, &raw) != nil || raw.Nickname == nil)},
		{"createdAt", auth.CreatedAt.IsZero()},
		{"updatedAt", auth.UpdatedAt.IsZero()},
		{"expiresAt", auth.ExpiresAt.IsZero()},
	} {
		if field.missing {
			return errors.New("it lacks the required field " + field.name)
		}
	}
	// Without a sealed key, the client key is the session key only in the
	// client-held flow and, by inference from the spec, for an OTP credential.
	otp := auth.Type == gen.AuthMethodTypeEmailOTP || auth.Type == gen.AuthMethodTypeSMSOTP
	if auth.EncryptedSessionSigningKey == nil && strings.HasPrefix(clientPublicKey, "04") && !otp {
		return fmt.Errorf("it lacks the encryptedSessionSigningKey that a %.80q session needs", auth.Type)
	}
	return nil
}
