package refresh

import (
	"fmt"

	"github.com/gridsession/gridsession/internal/record"
)

// Encode returns s as versioned JSON for [DecodeSession]. The result holds the
// private key unencrypted. It fails for a key from [signer.Wrap].
func (s Session) Encode() (data []byte, err error) {
	if err = s.validate(); err == nil {
		data, err = record.Encode(record.Fields{
			ID: s.ID, AccountID: s.AccountID, Type: s.Type, Nickname: s.Nickname, CredentialID: s.CredentialID,
			CreatedAt: s.CreatedAt, UpdatedAt: s.UpdatedAt, IssuedAt: s.issuedAt, ExpiresAt: s.ExpiresAt, Recovery: s.budget,
			AdminReference: s.AdminReference,
		}, s.Key)
	}
	if err != nil {
		return nil, fmt.Errorf("refresh: encoding the session: %w", err)
	}
	return data, nil
}

// DecodeSession reads what this or any earlier release's [Session.Encode] wrote,
// up to 64 KiB. An error says whether data is truncated, damaged, something
// else, or from a newer release, and never quotes the key.
func DecodeSession(data []byte) (Session, error) {
	r, key, err := record.Decode(data)
	if err != nil {
		return Session{}, fmt.Errorf("refresh: stored session: %w", err)
	}
	s := Session{
		ID: r.ID, Key: key, ExpiresAt: r.ExpiresAt, AccountID: r.AccountID, Nickname: r.Nickname, CredentialID: r.CredentialID,
		Type: r.Type, CreatedAt: r.CreatedAt, UpdatedAt: r.UpdatedAt, issuedAt: r.IssuedAt, budget: r.Recovery,
		AdminReference: r.AdminReference,
	}
	if err := s.validate(); err != nil {
		return Session{}, fmt.Errorf("refresh: stored session: damaged: %w", err)
	}
	return s, nil
}
