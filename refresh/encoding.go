package refresh

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
	"unicode/utf8"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

const (
	formatName     = "gridsession"
	formatVersion  = 1
	maxEncodedSize = 64 << 10 // A session takes about 600 bytes.
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// recordV1 is stored by users. A change to it needs a new version, and a
// decoder that still reads this one.
type recordV1 struct {
	header
	ID           string             `json:"id"`
	AccountID    string             `json:"accountId,omitzero"`
	Type         gen.AuthMethodType `json:"type,omitzero"`
	Nickname     string             `json:"nickname,omitzero"`
	CredentialID string             `json:"credentialId,omitzero"`
	CreatedAt    time.Time          `json:"createdAt,omitzero"`
	UpdatedAt    time.Time          `json:"updatedAt,omitzero"`
	IssuedAt     time.Time          `json:"issuedAt,omitzero"`
	ExpiresAt    time.Time          `json:"expiresAt,omitzero"`
	PublicKey    signer.PublicKey   `json:"publicKey"`
	PrivateKey   string             `json:"privateKey"`
}

// Encode returns s as versioned JSON for [DecodeSession]. The result holds the
// private key unencrypted. It fails for a key from [signer.Wrap].
func (s Session) Encode() ([]byte, error) {
	data, err := s.encode()
	if err != nil {
		return nil, fmt.Errorf("refresh: encoding the session: %w", err)
	}
	return data, nil
}

func (s Session) encode() ([]byte, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	private, err := s.Key.Export()
	if err != nil {
		return nil, err
	}
	data, err := json.MarshalIndent(recordV1{ //nolint:gosec // Writing the key is what Encode is for.
		header{formatName, formatVersion}, s.ID, s.AccountID, s.Type, s.Nickname, s.CredentialID,
		s.CreatedAt, s.UpdatedAt, s.issuedAt, s.ExpiresAt, s.Key.Public(), private,
	}, "", "  ")
	if len(data) >= maxEncodedSize {
		return nil, errors.New("larger than the limit of 64 KiB")
	}
	return append(data, '\n'), err
}

// DecodeSession reads what this or any earlier release's [Session.Encode] wrote,
// up to 64 KiB. An error says whether data is truncated, damaged, something
// else, or from a newer release, and never quotes the key.
func DecodeSession(data []byte) (Session, error) {
	s, err := decodeSession(data)
	if err != nil {
		return Session{}, fmt.Errorf("refresh: stored session: %w", err)
	}
	return s, nil
}

func decodeSession(data []byte) (s Session, err error) {
	if len(data) > maxEncodedSize {
		return s, errors.New("larger than the limit of 64 KiB, so not a gridsession session")
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))

	var h header
	switch err := json.NewDecoder(bytes.NewReader(data)).Decode(&h); {
	case errors.Is(err, io.EOF):
		return s, errors.New("truncated: it is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return s, errors.New("truncated: the JSON stops short")
	case h.Format != formatName && bytes.Contains(data, []byte(`"`+formatName+`"`)) && !json.Valid(data):
		return s, errors.New("damaged: not valid JSON")
	case h.Format != formatName:
		return s, errors.New(`not a gridsession session: it has no "format": "gridsession"`)
	case h.Version > formatVersion:
		return s, fmt.Errorf("version %d is newer than this release, which reads up to version %d", h.Version, formatVersion)
	case h.Version < 1:
		return s, errors.New("damaged: it has no valid version")
	case !utf8.Valid(data):
		return s, errors.New("damaged: not UTF-8")
	}

	var r recordV1
	if json.Unmarshal(data, &r) != nil { // Its errors can quote the data.
		return s, errors.New("damaged: a field has the wrong form, or more follows the JSON")
	}
	key, err := signer.ParseKey([]byte(r.PrivateKey))
	if err != nil {
		return s, fmt.Errorf("damaged: %w", err)
	}
	if key.Public() != r.PublicKey {
		return s, errors.New("damaged: publicKey and privateKey do not match")
	}
	s = Session{
		ID: r.ID, Key: key, ExpiresAt: r.ExpiresAt, AccountID: r.AccountID, Nickname: r.Nickname,
		CredentialID: r.CredentialID, Type: r.Type, CreatedAt: r.CreatedAt, UpdatedAt: r.UpdatedAt, issuedAt: r.IssuedAt,
	}
	if err := s.validate(); err != nil {
		return s, fmt.Errorf("damaged: %w", err)
	}
	return s, nil
}
