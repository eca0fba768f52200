package otp

import (
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/reason"
)

// These are the errors of [OwnersCredentials].
var (
	ErrNoCredentials  = reason.New("the account has no credentials, or this API token cannot see it")
	ErrNoneTakesACode = reason.New("the account's owner has no EMAIL_OTP or SMS_OTP credential")
)

// IsType reports whether a credential of that type logs in by a code.
func IsType(t gen.AuthMethodType) bool {
	return t == gen.AuthMethodTypeEmailOTP || t == gen.AuthMethodTypeSMSOTP
}

// OwnersCredentials picks from an account's credentials those by which its owner
// gets a code. An administrator's would send the code to another person.
func OwnersCredentials(all []gen.AuthMethod) ([]gen.AuthMethod, error) {
	if len(all) == 0 {
		return nil, ErrNoCredentials
	}

	var found []gen.AuthMethod
	for _, c := range all {
		owners := c.AdminReference == nil || *c.AdminReference == ""
		if owners && IsType(c.Type) {
			found = append(found, c)
		}
	}
	if len(found) == 0 {
		return nil, ErrNoneTakesACode
	}
	return found, nil
}
