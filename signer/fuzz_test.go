package signer_test

import (
	"encoding/base64"
	"regexp"
	"strings"
	"testing"

	"github.com/mr-tron/base58"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/signer"
)

var keyMaterial = regexp.MustCompile(`[0-9A-Za-z+/_-]{20}`)

func FuzzParseKey(f *testing.F) {
	for _, text := range keyForms(vectors.Valid[1]) {
		f.Add([]byte(text))
		f.Add([]byte(savedAs(text)["UTF-16LE"]))
	}
	for _, inputs := range refusedKeys() {
		f.Add([]byte(inputs[0][:min(len(inputs[0]), 1000)]))
	}
	f.Add([]byte(vectors.Valid[0].Uncompressed))
	f.Fuzz(func(t *testing.T, data []byte) {
		if public, err := signer.ParsePublicKey(string(data)); err == nil &&
			!strings.EqualFold(string(data), public.Compressed()) && !strings.EqualFold(string(data), public.Uncompressed()) {
			t.Fatalf("misread as the public key %v", public)
		}
		key, err := signer.ParseKey(data)
		if err != nil {
			if keyMaterial.MatchString(err.Error()) {
				t.Fatalf("the error may quote the input: %v", err)
			}
			return
		}
		if by, err := signer.Verify(fixture.Must(key.Stamp(data)), data); err != nil || by != parse(fixture.Must(key.Export())).Public() {
			t.Fatalf("the key does not work: %v", err)
		}
	})
}

func FuzzOpen(f *testing.F) {
	v := vectors.Valid[0]
	bundle := fixture.Must(base58.Decode(v.Sealed))
	f.Add(v.Sealed, bundle[:len(bundle)-4])
	for _, refused := range vectors.Refused {
		f.Add(refused.Sealed, []byte{})
	}
	recipient := parse(v.PrivateKey)
	f.Fuzz(func(t *testing.T, text string, bundle []byte) {
		// The second gets past the checksum, which a fuzzer cannot forge.
		for _, sealed := range []string{text, base58check(bundle[:min(len(bundle), 200)])} {
			if _, err := recipient.Open(sealed); (err == nil) != (sealed == v.Sealed) {
				t.Fatalf("opening %q: %v", sealed, err)
			}
		}
	})
}

func FuzzVerify(f *testing.F) {
	v := vectors.Valid[0]
	f.Add(v.Stamp, []byte(stampJSON(v.Stamp)))
	for stamp := range malformedStamps() {
		f.Add(stamp, []byte{})
	}
	f.Fuzz(func(t *testing.T, text string, fields []byte) {
		for _, stamp := range []string{text, base64.RawURLEncoding.EncodeToString(fields)} {
			by, err := signer.Verify(stamp, []byte(v.Payload))
			if err == nil && (by.Compressed() != v.Compressed || strings.ContainsAny(stamp, "\r\n= ")) {
				t.Fatalf("took %q as by %v", stamp, by)
			}
		}
	})
}
