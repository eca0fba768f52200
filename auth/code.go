package auth

import (
	"context"
	"crypto/fips140"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

// SandboxCode is the code of every login in Grid's sandbox.
const SandboxCode = "000000"

var (
	// ErrWrongCode means that the code was not accepted. The user may try again
	// with the same [SentCode]: a code allows three tries in about five minutes.
	ErrWrongCode = errors.New("the code is wrong or has expired")

	// ErrUntrustedBundle means that the key to seal a code to is not signed by the
	// pinned enclave key, or cannot be read. No code was sealed to it.
	ErrUntrustedBundle = errors.New("refused the target bundle")
)

// SentCode carries a login from [Client.SendCode] to [Client.LoginWithCode]. It
// holds no secret and survives JSON, so another replica can take the code.
type SentCode struct {
	CredentialID string             `json:"credentialId"`
	AccountID    string             `json:"accountId"`
	Type         gen.AuthMethodType `json:"type"`
	TargetBundle string             `json:"otpEncryptionTargetBundle"`
}

// SendCode has Grid send a code to the owner of an EMAIL_OTP or SMS_OTP credential.
// Each call sends a new one, so it never repeats a request that failed. Turnkey
// allows three calls in three minutes.
func (c *Client) SendCode(ctx context.Context, credentialID string) (SentCode, error) {
	x := &wire.Call{Op: "send code", Want: http.StatusOK, Once: true, Explain: explainCredential}
	if err := wire.CheckID("credential", credentialID); err != nil {
		return SentCode{}, wire.Invalid(x.Op, err)
	}
	if fips140.Enforced() {
		return SentCode{}, errors.New("send code: GODEBUG=fips140=only forbids sealing a code; log in by OIDC")
	}
	var sent SentCode
	x.Request = func(_, _ *string) (*http.Request, error) {
		return authgen.NewChallengeAuthCredentialRequest(c.grid.Wire.BaseURL, credentialID, authgen.AuthCredentialChallengeRequest{})
	}
	x.Result = func(reply *wire.Reply) error {
		resp, err := authgen.ParseChallengeAuthCredentialResponse(reply.Mend().JSON())
		if err != nil {
			return wire.ErrNoAnswer
		}
		either, _ := resp.JSON200.AsAuthCredentialResponseOneOf() // A union takes any JSON.
		method, err := either.AsAuthMethodResponse()
		if err != nil || method.OTPEncryptionTargetBundle == nil || !byCode(method.Type) {
			return errors.New("it is not an EMAIL_OTP or SMS_OTP credential with an otpEncryptionTargetBundle")
		}
		sent = SentCode{credentialID, method.AccountID, method.Type, *method.OTPEncryptionTargetBundle}
		return nil
	}
	if err := c.grid.Wire.Do(ctx, x); err != nil {
		return SentCode{}, err
	}
	if _, err := c.target(sent); err != nil { // before anyone is asked to type
		return SentCode{}, fmt.Errorf("%s: %w", x.Op, err)
	}
	return sent, nil
}

// LoginWithCode exchanges the code for a session, whose key it makes here, or
// gets from the client's NewKey. Spaces and hyphens in code are ignored. The code
// goes to Grid sealed, and is never logged or quoted.
//
// It spends at most one of the code's tries. After any error but [ErrWrongCode]
// the code may be used up, so be ready to send another.
func (c *Client) LoginWithCode(ctx context.Context, sent SentCode, code string) (refresh.Session, error) {
	code = strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Cf, unicode.Pd) {
			return -1
		}
		return r
	}, code)
	if err := wire.Both(wire.CheckID("credential", sent.CredentialID), c.checkCode(sent, code)); err != nil {
		return refresh.Session{}, wire.Invalid("login", err)
	}
	target, err := c.target(sent) // again, since sent may have been to a browser and back
	if err != nil {
		return refresh.Session{}, fmt.Errorf("login: %w", err)
	}

	ctx, cancel := wire.WithDefaultDeadline(ctx)
	defer cancel()
	key, clientPublicKey, err := c.grid.LoginKey(ctx, true)
	if err != nil {
		return refresh.Session{}, fmt.Errorf("login: %w", err)
	}
	sealed, err := otp.Seal(code, key.Public(), target)
	var body authgen.AuthCredentialVerifyRequestOneOf
	switch {
	case err != nil:
	case sent.Type == gen.AuthMethodTypeSMSOTP:
		err = body.FromSMSOTPCredentialVerifyRequest(authgen.SMSOTPCredentialVerifyRequest{EncryptedOTPBundle: sealed})
	default:
		err = body.FromEmailOTPCredentialVerifyRequest(authgen.EmailOTPCredentialVerifyRequest{EncryptedOTPBundle: sealed})
	}
	if err != nil {
		return refresh.Session{}, fmt.Errorf("login: sealing the code: %w", err)
	}

	l := c.newLogin(sent.CredentialID, sent.AccountID, body, key, clientPublicKey)
	l.Secret, l.Explain = code, explainCode
	l.NoContent = fmt.Errorf("the code %w: it may only have confirmed a new email address or phone number; send another", wire.ErrNoSessionIssued)
	l.Challenged = func(reply *wire.Reply) (*gen.SignedRequestChallenge, error) {
		resp, err := authgen.ParseVerifyAuthCredentialResponse(reply.JSON())
		if err != nil {
			return nil, err
		}
		return resp.JSON202.Base(), nil
	}
	l.Check = func(_ context.Context, data []byte) (time.Time, error) {
		return time.Time{}, payload.Login(data, key.Public())
	}
	return l.finish(ctx, c.grid.Wire.Exchange(ctx, key, func(context.Context) (*wire.Call, error) { return &l.Call, nil }))
}

func byCode(t gen.AuthMethodType) bool {
	return t == gen.AuthMethodTypeEmailOTP || t == gen.AuthMethodTypeSMSOTP
}

var codeForm = regexp.MustCompile(`^[0-9A-Za-z]{6,9}$`)

// checkCode refuses what would only waste a try.
func (c *Client) checkCode(sent SentCode, code string) error {
	switch {
	case !byCode(sent.Type):
		return errors.New("the credential's type is neither EMAIL_OTP nor SMS_OTP")
	case c.config.Sandbox && code != SandboxCode:
		return errors.New("with Config.Sandbox, no code but the sandbox's can be sent")
	case !codeForm.MatchString(code):
		return fmt.Errorf("%w: a code has 6 to 9 digits or letters", ErrWrongCode)
	}
	return nil
}

func (c *Client) target(sent SentCode) (key signer.PublicKey, err error) {
	if c.config.Sandbox {
		key, err = otp.UnverifiedTarget(sent.TargetBundle)
	} else {
		key, err = otp.Target(sent.TargetBundle, c.config.EnclaveKey)
	}
	if err != nil {
		return key, fmt.Errorf("%w: %w", ErrUntrustedBundle, err)
	}
	return key, nil
}

// explainCode knows a wrong code as the spec and the sandbox refuse it, and as
// production does.
func explainCode(a *wire.Answer) error {
	switch {
	case a.Step == string(refresh.StepComplete) && a.Code == string(gen.Error401CodeUnauthorized):
		return errors.New("the code was right but is spent, perhaps by a request whose reply was lost; send a new one")
	case a.Step == string(refresh.StepBegin) && (a.Code == string(gen.Error401CodeUnauthorized) || a.Code == string(gen.Error400CodeInvalidInput)):
		return ErrWrongCode
	}
	return explainCredential(a)
}
