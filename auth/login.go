package auth

import (
	"context"
	"errors"
	"net/http"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

// login is the verify call, which both kinds of login end in.
type login struct {
	wire.Call
	client  *wire.Client
	session refresh.Session
}

// newLogin prepares a login for key, which body names as clientPublicKey.
// accountID is empty if unknown.
func (c *Client) newLogin(credentialID, accountID string, body authgen.AuthCredentialVerifyRequestOneOf, key *signer.Key, clientPublicKey string) *login {
	l := &login{Call: wire.Call{Op: "login", Want: http.StatusOK, Issues: true, Once: true}, client: c.grid.Wire}
	l.Request = func(stamp, requestID *string) (*http.Request, error) {
		params := authgen.VerifyAuthCredentialParams{GridWalletSignature: stamp, RequestID: requestID}
		return authgen.NewVerifyAuthCredentialRequest(l.client.BaseURL, credentialID, &params, body)
	}
	l.Result = func(reply *wire.Reply) error {
		resp, err := authgen.ParseVerifyAuthCredentialResponse(reply.Mend().JSON())
		if err != nil {
			return wire.ErrNoAnswer // A proxy's page is a 200 too.
		}
		auth, err := resp.JSON200.AsAuthSession()
		if auth.ID == "" && auth.AccountID == "" {
			return wire.ErrNoAnswer
		} else if err != nil {
			return wire.ErrNotJSON
		}
		if err = l.CheckIssued(&auth, clientPublicKey); err == nil {
			l.session, err = c.grid.Open(&l.Call, auth, key, accountID)
		}
		return err
	}
	return l
}

func (l *login) finish(ctx context.Context, err error) (refresh.Session, error) {
	if err != nil {
		return refresh.Session{}, err
	}
	l.client.Log.InfoContext(ctx, "logged in", "id", wire.Printable(l.session.ID), "expiresAt", l.session.ExpiresAt)
	l.client.LogFlaws(ctx, &l.Call, l.session.ID)
	return l.session, nil
}

// explainCredential knows Grid's 404 for the credential that a path names. Older
// revisions have no code for a credential, so there it is a reference.
func explainCredential(a *wire.Answer) error {
	if a.Is(http.StatusNotFound, string(gen.Error404CodeAuthMethodNotFound), string(gen.Error404CodeReferenceNotFound)) {
		return errors.New("the credential is unknown or revoked")
	}
	return nil
}
