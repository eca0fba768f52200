package refresh

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/link"
	"github.com/gridsession/gridsession/internal/payload"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

// Session is a Grid session and the key that signs for it. A refresh needs only
// ID and Key, and checks more when it has the rest. Save one with [Session.Encode].
type Session struct {
	ID  string
	Key *signer.Key

	// ExpiresAt is on Grid's clock. It is zero if unknown.
	ExpiresAt time.Time

	// These are as in [gen.AuthSession].
	AccountID, Nickname, CredentialID string
	Type                              gen.AuthMethodType
	CreatedAt, UpdatedAt              time.Time

	// AdminReference names the administrator of a business account whose session
	// this is. It is empty for the account's owner.
	AdminReference string

	// issuedAt is when a refresh returned the session, on Grid's clock. CreatedAt
	// cannot stand in: the spec takes it from the credential's schema.
	issuedAt time.Time

	// budget is how keepers on one store tell each other what they have signed.
	budget schedule.Budget
}

// NewSession makes a Session from a login's response and the client key that
// the login sent. If auth has a sealed key, clientKey opens it; if not,
// clientKey is the session key.
func NewSession(auth gen.AuthSession, clientKey *signer.Key) (Session, error) {
	s, err := newSession(auth, clientKey)
	if err != nil {
		return Session{}, fmt.Errorf("refresh: %w", err)
	}
	return s, nil
}

func newSession(auth gen.AuthSession, key *signer.Key) (s Session, err error) {
	if auth.ID == "" || auth.ExpiresAt.IsZero() {
		return s, errors.New("not an AuthSession: it lacks id or expiresAt")
	}
	for name := range auth.AdditionalProperties {
		// Taking it for absent would silently pick the wrong key.
		if payload.Respells(name, "encryptedSessionSigningKey") {
			return s, fmt.Errorf("encryptedSessionSigningKey is misspelled as %q", name)
		}
	}
	if sealed := auth.EncryptedSessionSigningKey; sealed != nil && *sealed != "" {
		if key, err = key.Open(*sealed); err != nil {
			return s, err
		}
	}
	s = Session{
		ID: auth.ID, Key: key, ExpiresAt: auth.ExpiresAt, AccountID: auth.AccountID,
		Nickname: auth.Nickname, Type: auth.Type, CreatedAt: auth.CreatedAt, UpdatedAt: auth.UpdatedAt,
	}
	if auth.CredentialID != nil {
		s.CredentialID = *auth.CredentialID
	}
	if auth.AdminReference != nil {
		s.AdminReference = *auth.AdminReference
	}
	return s, s.validate()
}

func (s Session) validate() error {
	if s.Key.Public() == (signer.PublicKey{}) {
		return errors.New("the session has no key")
	}
	return wire.CheckID("session", s.ID)
}

func (s Session) facts() link.Facts {
	issuedAt := cmp.Or(s.issuedAt, s.UpdatedAt, s.CreatedAt)
	return link.Facts{ID: s.ID, AccountID: s.AccountID, Key: s.Key, IssuedAt: issuedAt, ExpiresAt: s.ExpiresAt}
}

// LogValue logs the session's id and expiry.
func (s Session) LogValue() slog.Value {
	return slog.GroupValue(slog.String("id", wire.Printable(s.ID)), slog.Time("expiresAt", s.ExpiresAt))
}
