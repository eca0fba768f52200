package signer_test

import (
	"crypto/ecdh"
	"crypto/hpke"
	"crypto/sha256"
	"slices"
	"strings"
	"testing"

	"github.com/mr-tron/base58"

	"github.com/gridsession/gridsession/internal/dev/fixture"
)

func base58check(data []byte) string {
	sum := sha256.Sum256(data)
	sum = sha256.Sum256(sum[:])
	return base58.Encode(slices.Concat(data, sum[:4]))
}

func TestOpenTakesWhatTurnkeySeals(t *testing.T) {
	for _, v := range vectors.Valid {
		key, err := parse(v.PrivateKey).Open(v.Sealed)
		if got, _ := key.Export(); err != nil || got != v.SessionKey {
			t.Errorf("%s: got %s, %v", v.Shape, got, err)
		}
	}
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	for _, v := range vectors.Refused {
		_, err := parse(v.PrivateKey).Open(v.Sealed)
		wantError(t, err, v.Failure)
	}
	for _, size := range []int{0, 257, 1 << 20} {
		_, err := fixture.Key().Open(strings.Repeat("z", size))
		wantError(t, err, "limit of 256")
	}
}

func TestOpenRefusesASealedZero(t *testing.T) {
	v := vectors.Valid[0]
	recipient := fixture.Must(hpke.DHKEM(ecdh.P256()).NewPublicKey(unhex(v.Uncompressed)))
	encapsulated, sender, err := hpke.NewSender(recipient, hpke.HKDFSHA256(), hpke.AES256GCM(), []byte("turnkey_hpke"))
	if err != nil {
		t.Fatal(err)
	}
	ciphertext := fixture.Must(sender.Seal(slices.Concat(encapsulated, recipient.Bytes()), make([]byte, 32)))
	_, err = parse(v.PrivateKey).Open(base58check(slices.Concat([]byte{2 | encapsulated[64]&1}, encapsulated[1:33], ciphertext)))
	wantError(t, err, "is zero")
}
