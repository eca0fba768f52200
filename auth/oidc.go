package auth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

// LoginWithOIDC logs in with an OAUTH credential. token must get a fresh ID token
// whose nonce claim is nonce, which ties it to this login's key; Grid refuses one
// that is over a minute old. The key comes from the client's NewKey, if it has
// one, and is sent compressed unless the client is Sealed.
//
// It sends the token once, and never logs or quotes it. After a failure, call it
// again for a new one.
func (c *Client) LoginWithOIDC(ctx context.Context, credentialID string, token func(ctx context.Context, nonce string) (string, error)) (refresh.Session, error) {
	if err := wire.CheckID("credential", credentialID); err != nil {
		return refresh.Session{}, wire.Invalid("login", err)
	}
	if token == nil {
		return refresh.Session{}, wire.Invalid("login", errors.New("the token function is nil"))
	}
	ctx, cancel := wire.WithDefaultDeadline(ctx)
	defer cancel()
	key, clientPublicKey, err := c.grid.LoginKey(ctx, false)
	if err != nil {
		return refresh.Session{}, fmt.Errorf("login: %w", err)
	}
	idToken, err := wire.Await(ctx, func() (string, error) { return token(ctx, nonceOf(clientPublicKey)) })
	if idToken = strings.TrimSpace(idToken); err == nil && idToken == "" {
		err = errors.New("it is empty")
	}
	var body authgen.AuthCredentialVerifyRequestOneOf
	if err == nil {
		err = body.FromOAuthCredentialVerifyRequest(authgen.OAuthCredentialVerifyRequest{OIDCToken: idToken, ClientPublicKey: clientPublicKey})
	}
	if err != nil {
		return refresh.Session{}, fmt.Errorf("login: getting the OIDC token: %w", err)
	}

	l := c.newLogin(credentialID, "", body, key, clientPublicKey)
	l.Secret = idToken
	l.Explain = func(a *wire.Answer) error {
		if a.StatusCode == http.StatusUnauthorized {
			return errors.New("check the OIDC token's identity, nonce and age, and the API token")
		}
		return cmp.Or(wire.ExplainKeyForm(a, clientPublicKey), explainCredential(a))
	}
	l.NoContent = fmt.Errorf("the token %w", wire.ErrNoSessionIssued)
	return l.finish(ctx, c.grid.Wire.Do(ctx, &l.Call))
}

// nonceOf hashes the key's text as it is sent, not its bytes.
func nonceOf(clientPublicKey string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(clientPublicKey)))
}
