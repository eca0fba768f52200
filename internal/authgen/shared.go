// Package authgen is the client generated for logging in, listing and revoking.
// This file is its only handwritten one.
package authgen

import "github.com/gridsession/gridsession/gen"

// The schemas that these operations share with the refresh are gen's.
//
//nolint:revive // gen documents them.
type (
	AuthMethod                = gen.AuthMethod
	AuthMethodType            = gen.AuthMethodType
	AuthSession               = gen.AuthSession
	WalletOperationProcessing = gen.WalletOperationProcessing
	Error400                  = gen.Error400
	Error401                  = gen.Error401
	Error404                  = gen.Error404
	Error429                  = gen.Error429
	Error500                  = gen.Error500
)

// Base returns the part of the challenge that every signed retry has.
func (a *AuthSignedRequestChallenge) Base() *gen.SignedRequestChallenge {
	return &gen.SignedRequestChallenge{PayloadToSign: a.PayloadToSign, RequestID: a.RequestID, ExpiresAt: a.ExpiresAt}
}
