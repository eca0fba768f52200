package grid

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

var (
	// ErrWrongCode is auth.ErrWrongCode.
	ErrWrongCode = errors.New("the code is wrong or has expired")

	// ErrNoSessionIssued is a login's 204.
	ErrNoSessionIssued = errors.New("gave no session")
)

var (
	sendCodeOperation = &wire.Operation{
		Name:    "send code",
		Success: http.StatusOK,
		Once:    true,
		Explain: explainCredential,
	}
	codeLoginOperation = &wire.Operation{
		Name:          "login",
		Success:       http.StatusOK,
		IssuesSession: true,
		Once:          true,
		NoContent:     fmt.Errorf("the code %w: it may only have confirmed a new email address or phone number; send another", ErrNoSessionIssued),
		Recognize:     isLoginReply,
		Explain:       explainCodeLogin,
	}
	oidcLoginOperation = &wire.Operation{
		Name:          "login",
		Success:       http.StatusOK,
		IssuesSession: true,
		Once:          true,
		NoContent:     fmt.Errorf("the token %w", ErrNoSessionIssued),
		Recognize:     isLoginReply,
		Explain:       explainOIDCLogin,
	}
)

// SendCode has Grid send a code. The result is an OTP credential with a target bundle.
func (c *Client) SendCode(ctx context.Context, credentialID string) (authgen.AuthMethodResponse, error) {
	request := wire.Request{
		Operation: sendCodeOperation,
		Build: func(_, _ *string) (*http.Request, error) {
			return authgen.NewChallengeAuthCredentialRequest(c.wire.BaseURL, credentialID, authgen.AuthCredentialChallengeRequest{})
		},
	}
	reply, err := c.wire.Send(ctx, request, wire.Options{})
	if err != nil {
		return authgen.AuthMethodResponse{}, err
	}

	resp, err := authgen.ParseChallengeAuthCredentialResponse(withoutUnreadable(reply).JSON())
	if err != nil {
		return authgen.AuthMethodResponse{}, reply.Reject(ctx, wire.ErrNoAnswer)
	}
	either, _ := resp.JSON200.AsAuthCredentialResponseOneOf() // A union takes any JSON.
	method, err := either.AsAuthMethodResponse()
	if err != nil || method.OTPEncryptionTargetBundle == nil || !otp.IsType(method.Type) {
		err := errors.New("it is not an EMAIL_OTP or SMS_OTP credential with an otpEncryptionTargetBundle")
		return authgen.AuthMethodResponse{}, reply.Reject(ctx, err)
	}
	return method, nil
}

// CodeLogin is what a login by code sends.
type CodeLogin struct {
	CredentialID string
	Type         gen.AuthMethodType
	Code         string
	Target       signer.PublicKey // the enclave's key, which the code is sealed to
	Key          signer.PublicKey // the key that gets the session
}

// BeginCodeLogin seals the code, and spends one of its tries on a challenge.
func (c *Client) BeginCodeLogin(ctx context.Context, login CodeLogin) (wire.Offer, error) {
	body, err := login.body()
	if err != nil {
		return wire.Offer{}, fmt.Errorf("login: sealing the code: %w", err)
	}

	request := c.verifyRequest(codeLoginOperation, login.CredentialID, body)
	request.Secret = login.Code
	request.Check = func(_ context.Context, data []byte) (time.Time, error) {
		return time.Time{}, payload.Login(data, login.Key) // This payload has no time in it.
	}
	return c.wire.Begin(ctx, request, wire.Options{}, parseVerify202)
}

func (l CodeLogin) body() (authgen.AuthCredentialVerifyRequestOneOf, error) {
	var body authgen.AuthCredentialVerifyRequestOneOf
	sealed, err := otp.Seal(l.Code, l.Key, l.Target)
	if err != nil {
		return body, err
	}

	if l.Type == gen.AuthMethodTypeSMSOTP {
		err = body.FromSMSOTPCredentialVerifyRequest(authgen.SMSOTPCredentialVerifyRequest{EncryptedOTPBundle: sealed})
	} else {
		err = body.FromEmailOTPCredentialVerifyRequest(authgen.EmailOTPCredentialVerifyRequest{EncryptedOTPBundle: sealed})
	}
	return body, err
}

// CompleteCodeLogin sends the signed request, and returns the session in its 200.
func (c *Client) CompleteCodeLogin(ctx context.Context, signed *wire.Signed) (Issued, error) {
	reply, err := signed.Send(ctx, wire.Options{})
	if err != nil {
		return Issued{}, err
	}
	return issuedByLogin(ctx, reply)
}

// OIDCLogin is the one request of a login by OIDC. keyText is from [Client.KeyText].
func (c *Client) OIDCLogin(ctx context.Context, credentialID, idToken, keyText string) (Issued, error) {
	var body authgen.AuthCredentialVerifyRequestOneOf
	err := body.FromOAuthCredentialVerifyRequest(authgen.OAuthCredentialVerifyRequest{OIDCToken: idToken, ClientPublicKey: keyText})
	if err != nil {
		return Issued{}, fmt.Errorf("login: %w", err)
	}

	request := c.verifyRequest(oidcLoginOperation, credentialID, body)
	request.Secret = idToken
	request.AsksForSealedKey = uncompressed(keyText)
	reply, err := c.wire.Send(ctx, request, wire.Options{})
	if err != nil {
		return Issued{}, err
	}
	return issuedByLogin(ctx, reply)
}

// verifyRequest is the request that both kinds of login make.
func (c *Client) verifyRequest(operation *wire.Operation, credentialID string, body authgen.AuthCredentialVerifyRequestOneOf) wire.Request {
	return wire.Request{
		Operation: operation,
		Build: func(stamp, requestID *string) (*http.Request, error) {
			params := &authgen.VerifyAuthCredentialParams{GridWalletSignature: stamp, RequestID: requestID}
			return authgen.NewVerifyAuthCredentialRequest(c.wire.BaseURL, credentialID, params, body)
		},
	}
}

func issuedByLogin(ctx context.Context, reply *wire.Reply) (Issued, error) {
	auth, err := parseVerify200(reply)
	if err != nil {
		return Issued{}, reply.Reject(ctx, wire.ErrNotJSON)
	}
	return newIssued(ctx, reply, auth)
}

// isLoginReply tells a session, even a flawed one, from a proxy's page, which is a 200 too.
func isLoginReply(reply *wire.Reply) bool {
	auth, _ := parseVerify200(reply)
	return auth.ID != "" || auth.AccountID != ""
}

// parseVerify200 returns what it could read, even beside an error.
func parseVerify200(reply *wire.Reply) (gen.AuthSession, error) {
	resp, err := authgen.ParseVerifyAuthCredentialResponse(withoutUnreadable(reply).JSON())
	if err != nil {
		return gen.AuthSession{}, err
	}
	return resp.JSON200.AsAuthSession()
}

func parseVerify202(reply *wire.Reply) (*gen.SignedRequestChallenge, error) {
	resp, err := authgen.ParseVerifyAuthCredentialResponse(reply.JSON())
	if err != nil {
		return nil, err
	}
	return resp.JSON202.Base(), nil
}

func explainCodeLogin(a *wire.Answer) error {
	// The spec and the sandbox refuse a wrong code with the first, and production with the second.
	unauthorized := a.Code == string(gen.Error401CodeUnauthorized)
	invalid := a.Code == string(gen.Error400CodeInvalidInput)
	switch {
	case a.Step == wire.StepBegin && (unauthorized || invalid):
		return ErrWrongCode
	case a.Step == wire.StepComplete && unauthorized:
		return errors.New("the code was right but is spent, perhaps by a request whose reply was lost; send a new one")
	}
	return explainCredential(a)
}

func explainOIDCLogin(a *wire.Answer) error {
	if a.StatusCode == http.StatusUnauthorized {
		return errors.New("check the OIDC token's identity, nonce and age, and the API token")
	}
	return explainCredential(a)
}

// explainCredential knows Grid's 404 for the credential that a path names. Older
// revisions have no code for a credential, so there it is a reference.
func explainCredential(a *wire.Answer) error {
	if a.Is(http.StatusNotFound, string(gen.Error404CodeAuthMethodNotFound), string(gen.Error404CodeReferenceNotFound)) {
		return errors.New("the credential is unknown or revoked")
	}
	return nil
}
