package refresh

import (
	check "github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/signer"
)

// CheckPayload returns nil if payload asks for a session for clientKey. Signing
// anything else could approve a transfer or a wallet export. Any error is an
// [ErrPayloadRefused].
//
// The payload must be one JSON object of up to 16 KiB, of the type
// ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2 or ACTIVITY_TYPE_STAMP_LOGIN, that
// names clientKey. Since parsers disagree on them, it may have no duplicate
// member and no second spelling of a checked one. Other parameters pass.
func CheckPayload(payload []byte, clientKey signer.PublicKey) error {
	_, err := check.Refresh(payload, clientKey)
	return err
}
