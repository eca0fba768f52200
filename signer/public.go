package signer

import (
	"crypto/ecdh"
	"crypto/elliptic"
	"encoding/hex"
	"errors"
	"fmt"
)

// The sizes of a point in SEC1's two forms.
const (
	compressedSize   = 1 + scalarSize
	uncompressedSize = 1 + 2*scalarSize
)

var errOffCurve = errors.New("not a point on the P-256 curve")

// PublicKey is a point on P-256. Keys compare with ==, whichever form they
// were parsed from. The zero value is no key, and prints as "".
type PublicKey struct {
	point string // uncompressed SEC1 bytes
}

// ParsePublicKey reads either SEC1 form in hex of either case.
func ParsePublicKey(s string) (PublicKey, error) {
	if len(s) != 2*compressedSize && len(s) != 2*uncompressedSize {
		return PublicKey{}, fmt.Errorf("signer: public key: wrong length: %d characters, not 66 or 130", len(s))
	}
	point, err := hex.DecodeString(s)
	if err != nil {
		return PublicKey{}, errors.New("signer: public key: not hex")
	}
	public, err := parsePoint(point)
	if err != nil {
		return PublicKey{}, fmt.Errorf("signer: public key: %w", err)
	}
	return public, nil
}

func parsePoint(point []byte) (PublicKey, error) {
	if len(point) != compressedSize {
		if _, err := ecdh.P256().NewPublicKey(point); err != nil {
			return PublicKey{}, errOffCurve
		}
		return PublicKey{string(point)}, nil
	}
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), point)
	if x == nil {
		return PublicKey{}, errOffCurve
	}
	full := [uncompressedSize]byte{4}
	x.FillBytes(full[1:compressedSize])
	y.FillBytes(full[compressedSize:])
	return PublicKey{string(full[:])}, nil
}

// Compressed returns 66 lower-case hex digits that start with 02 or 03.
func (p PublicKey) Compressed() string {
	if p.point == "" {
		return ""
	}
	return string(p.appendCompressed(make([]byte, 0, 2*compressedSize)))
}

func (p PublicKey) appendCompressed(text []byte) []byte {
	short := [compressedSize]byte{2 | p.point[uncompressedSize-1]&1}
	copy(short[1:], p.point[1:])
	return hex.AppendEncode(text, short[:])
}

// Uncompressed returns 130 lower-case hex digits that start with 04.
func (p PublicKey) Uncompressed() string { return hex.EncodeToString([]byte(p.point)) }

// String returns the compressed form.
func (p PublicKey) String() string { return p.Compressed() }

// MarshalText returns the compressed form.
func (p PublicKey) MarshalText() ([]byte, error) { return []byte(p.Compressed()), nil }

// UnmarshalText reads what [ParsePublicKey] reads, or nothing as the zero value.
func (p *PublicKey) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*p = PublicKey{}
		return nil
	}
	*p, err = ParsePublicKey(string(text))
	return err
}
