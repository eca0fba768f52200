package signer_test

import (
	"encoding/hex"
	"testing"

	"pgregory.net/rapid"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/signer"
)

// keys leans towards small bytes, as rapid does, and so towards leading zeros.
var keys = rapid.Custom(func(t *rapid.T) *signer.Key {
	key, err := signer.ParseKey(hex.AppendEncode(nil, rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "scalar")))
	if err != nil {
		t.Skip("not a scalar")
	}
	return key
})

func TestKeysRoundTrip(t *testing.T) {
	fixture.Property(t, func(t *rapid.T) {
		key := keys.Draw(t, "key")
		public := key.Public()
		v := vector{PrivateKey: fixture.Must(key.Export()), Compressed: public.Compressed(), Uncompressed: public.Uncompressed()}
		for form, text := range keyForms(v) {
			if parse(text).Public() != public {
				t.Fatalf("%s gives another key", form)
			}
		}
		if fixture.Must(signer.ParsePublicKey(v.Compressed)) != public || fixture.Must(signer.ParsePublicKey(v.Uncompressed)) != public {
			t.Fatal("the public key changed")
		}
	})
}

func TestStampsRoundTrip(t *testing.T) {
	fixture.Property(t, func(t *rapid.T) {
		key, payload := keys.Draw(t, "key"), rapid.SliceOf(rapid.Byte()).Draw(t, "payload")
		stamp := fixture.Must(key.Stamp(payload))
		if by, err := signer.Verify(stamp, payload); err != nil || by != key.Public() || isHighS(stamp) {
			t.Fatalf("signed by %v, %v, high S: %t", by, err, isHighS(stamp))
		}
	})
}

func TestSealedKeysRoundTrip(t *testing.T) {
	fixture.Property(t, func(t *rapid.T) {
		key, recipient := keys.Draw(t, "key"), keys.Draw(t, "recipient")
		if opened, err := recipient.Open(fixture.Must(gridtest.Seal(key, recipient.Public()))); err != nil || opened.Public() != key.Public() {
			t.Fatalf("got %v, %v", opened, err)
		}
	})
}
