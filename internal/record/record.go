// Package record reads and writes the stored form of a session. Users keep these
// bytes: any change but a new optional member needs a new version, and a decoder
// that still reads every earlier one.
package record

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/schedule"
	"github.com/gridsession/gridsession/signer"
)

const (
	formatName    = "gridsession"
	formatVersion = 1
	maxSize       = 64 << 10 // A session takes about 600 bytes.
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Fields is a session without its key.
type Fields struct {
	ID             string             `json:"id"`
	AccountID      string             `json:"accountId,omitzero"`
	Type           gen.AuthMethodType `json:"type,omitzero"`
	Nickname       string             `json:"nickname,omitzero"`
	CredentialID   string             `json:"credentialId,omitzero"`
	AdminReference string             `json:"adminReference,omitzero"`
	CreatedAt      time.Time          `json:"createdAt,omitzero"`
	UpdatedAt      time.Time          `json:"updatedAt,omitzero"`
	IssuedAt       time.Time          `json:"issuedAt,omitzero"`
	ExpiresAt      time.Time          `json:"expiresAt,omitzero"`
	Recovery       schedule.Budget    `json:"recovery,omitzero"`
}

type v1 struct {
	header
	Fields
	PublicKey  string `json:"publicKey"`
	PrivateKey string `json:"privateKey"`
}

// Encode returns the record, which holds key unencrypted.
func Encode(fields Fields, key *signer.Key) ([]byte, error) {
	private, err := key.Export()
	if err != nil {
		return nil, err
	}
	//nolint:gosec // Writing the key is what Encode is for.
	data, err := json.MarshalIndent(v1{header{formatName, formatVersion}, fields, key.Public().Compressed(), private}, "", "  ")
	if len(data) >= maxSize {
		return nil, errors.New("larger than the limit of 64 KiB")
	}
	return append(data, '\n'), err
}

// Decode reads a record. Its errors never quote the key.
func Decode(data []byte) (Fields, *signer.Key, error) {
	if len(data) > maxSize {
		return Fields{}, nil, errors.New("larger than the limit of 64 KiB, so not a gridsession session")
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	var r v1
	if json.Unmarshal(data, &r) != nil || r.header != (header{formatName, formatVersion}) || !utf8.Valid(data) {
		return Fields{}, nil, diagnose(data) // The errors of encoding/json can quote the data.
	}
	key, err := signer.ParseKey([]byte(r.PrivateKey))
	if err != nil {
		return Fields{}, nil, fmt.Errorf("damaged: %w", err)
	}
	if public := key.Public(); !strings.EqualFold(r.PublicKey, public.Compressed()) && !strings.EqualFold(r.PublicKey, public.Uncompressed()) {
		return Fields{}, nil, errors.New("damaged: publicKey and privateKey do not match")
	}
	return r.Fields, key, nil
}

// diagnose says why data is not a record that this release reads.
func diagnose(data []byte) error {
	var h header
	switch err := json.NewDecoder(bytes.NewReader(data)).Decode(&h); {
	case errors.Is(err, io.EOF):
		return errors.New("truncated: it is empty")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("truncated: the JSON stops short")
	case h.Format != formatName && bytes.Contains(data, []byte(`"`+formatName+`"`)) && !json.Valid(data):
		return errors.New("damaged: not valid JSON")
	case h.Format != formatName:
		return errors.New(`not a gridsession session: it has no "format": "gridsession"`)
	case h.Version > formatVersion:
		return fmt.Errorf("version %d is newer than this release, which reads up to version %d", h.Version, formatVersion)
	case h.Version < 1:
		return errors.New("damaged: it has no valid version")
	case !utf8.Valid(data):
		return errors.New("damaged: not UTF-8")
	}
	return errors.New("damaged: a field has the wrong form, or more follows the JSON")
}
