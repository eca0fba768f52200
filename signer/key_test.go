package signer_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/signer"
)

func TestNothingShowsThePrivateKey(t *testing.T) {
	v := vectors.Valid[0]
	private := ecdsaKey(v.PrivateKey)
	var out bytes.Buffer
	for _, key := range []*signer.Key{parse(v.PrivateKey), fixture.Must(signer.Wrap(private))} {
		nested := struct {
			Exported *signer.Key
			pointer  *signer.Key
			value    signer.Key
			list     []signer.Key
		}{key, key, *key, []signer.Key{*key}}
		for _, verb := range strings.Fields("v +v #v s q x X d b o c U e t p w") {
			fmt.Fprintf(&out, strings.Repeat("%"+verb, 4), key, *key, nested, &nested)
		}
		for _, handler := range []slog.Handler{slog.NewTextHandler(&out, nil), slog.NewJSONHandler(&out, nil)} {
			slog.New(handler).Info("", "pointer", key, "value", *key, "nested", nested)
		}
	}

	scalar, d := unhex(v.PrivateKey), private.D //nolint:staticcheck // To see how fmt would print it.
	for _, secret := range []string{
		v.PrivateKey[8:24], d.String()[:16], fmt.Sprint(d.Bits()[0]), fmt.Sprintf("%x", d.Bits()[0]),
		strings.Trim(fmt.Sprintf("%d", scalar[:8]), "[]"), string(scalar[:8]),
	} {
		if strings.Contains(strings.ToLower(out.String()), strings.ToLower(secret)) {
			t.Errorf("the output shows the key as %q", secret)
		}
	}
	if got, want := fmt.Sprintf("%#v", parse(v.PrivateKey)), "signer.Key(public "+v.Compressed+")"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMarshallingAKeyFails(t *testing.T) {
	_, err := json.Marshal(fixture.Key())
	wantError(t, err, "Key.Export")
	_, err = json.Marshal(struct{ Key signer.Key }{*fixture.Key()})
	wantError(t, err, "Key.Export")
}

func TestPublicKeySurvivesJSON(t *testing.T) {
	want := []signer.PublicKey{fixture.Key().Public(), {}}
	var got []signer.PublicKey
	if err := json.Unmarshal(fixture.Must(json.Marshal(want)), &got); err != nil || got[0] != want[0] || got[1] != want[1] {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestEmptyKeyIsAnError(t *testing.T) {
	for _, key := range []*signer.Key{nil, {}} {
		_, stampErr := key.Stamp(nil)
		_, openErr := key.Open(vectors.Valid[0].Sealed)
		_, exportErr := key.Export()
		for _, err := range []error{stampErr, openErr, exportErr} {
			wantError(t, err, "empty Key")
		}
		if got := key.Public().String() + key.Public().Uncompressed(); got != "" {
			t.Errorf("public key %q", got)
		}
	}
}

// kms is a crypto.Signer that may misbehave.
type kms struct {
	crypto.Signer
	sign func(digest []byte) ([]byte, error)
}

func (k kms) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	return k.sign(digest)
}

func TestWrappedKeyOnlyStamps(t *testing.T) {
	v := vectors.Valid[0]
	key := fixture.Must(signer.Wrap(ecdsaKey(v.PrivateKey)))
	for range 32 {
		stamp := fixture.Must(key.Stamp([]byte("payload")))
		if by, err := signer.Verify(stamp, []byte("payload")); err != nil || by.Compressed() != v.Compressed || isHighS(stamp) {
			t.Fatalf("signed by %v, %v, high S: %t", by, err, isHighS(stamp))
		}
	}
	_, err := key.Open(v.Sealed)
	wantError(t, err, "cannot open")
	_, err = key.Export()
	wantError(t, err, "be exported")
}

func TestWrapRefusesBadSigners(t *testing.T) {
	for _, s := range []crypto.Signer{ed25519.NewKeyFromSeed(make([]byte, 32)), fixture.Must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))} {
		_, err := signer.Wrap(s)
		wantError(t, err, "another curve")
	}
	_, err := signer.Wrap(nil)
	wantError(t, err, "nil")

	private := ecdsaKey(vectors.Valid[0].PrivateKey)
	_, err = fixture.Must(signer.Wrap(kms{private, func(digest []byte) ([]byte, error) {
		twice := sha256.Sum256(digest)
		return ecdsa.SignASN1(rand.Reader, private, twice[:])
	}})).Stamp(nil)
	wantError(t, err, "did not return an ASN.1 signature of the digest")

	down := errors.New("KMS is down")
	if _, err := fixture.Must(signer.Wrap(kms{private, func([]byte) ([]byte, error) { return nil, down }})).Stamp(nil); !errors.Is(err, down) {
		t.Errorf("got %v", err)
	}
}
