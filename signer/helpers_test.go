package signer_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/signer"
)

type vector struct {
	Shape, Failure, PrivateKey, Compressed, Uncompressed, Payload, Stamp, SessionKey, Sealed string
}

// vectors were made by Turnkey's npm packages; see interop/vectors.mjs.
var vectors = func() (v struct{ Valid, Refused []vector }) {
	if err := json.Unmarshal(fixture.Must(os.ReadFile("testdata/turnkey.json")), &v); err != nil {
		panic(err)
	}
	return v
}()

func parse(text string) *signer.Key { return fixture.Must(signer.ParseKey([]byte(text))) }

func unhex(text string) []byte { return fixture.Must(hex.DecodeString(text)) }

func ecdsaKey(privateHex string) *ecdsa.PrivateKey {
	return fixture.Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), unhex(privateHex)))
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
