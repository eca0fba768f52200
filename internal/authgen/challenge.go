package authgen

import "github.com/gridsession/gridsession/gen"

// Base returns the part of the challenge that every signed retry has.
func (a *AuthSignedRequestChallenge) Base() *gen.SignedRequestChallenge {
	return &gen.SignedRequestChallenge{PayloadToSign: a.PayloadToSign, RequestID: a.RequestID, ExpiresAt: a.ExpiresAt}
}
