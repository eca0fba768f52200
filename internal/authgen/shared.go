// Package authgen is the client generated for logging in, listing and revoking.
// gen.go is the generated file.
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
