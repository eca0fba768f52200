package gridtest_test

import (
	"crypto/ecdh"
	"crypto/hpke"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/internal/otp"
)

// Package auth's tests cover the rest of these routes. Its client cannot make this mistake.
func TestOnlyTheSandboxTakesAnUncompressedKey(t *testing.T) {
	for sandbox, want := range map[bool]int{false: http.StatusBadRequest, true: http.StatusAccepted} {
		grid := fixture.NewGrid(t, gridtest.Config{Sandbox: sandbox})
		id := grid.NewAccount()[0].ID
		c := &call{grid: grid, secret: gridtest.ClientSecret, contentType: "application/json", path: "/auth/credentials/" + id + "/challenge", body: "{}"}
		var sent struct{ OTPEncryptionTargetBundle string }
		if _, body := c.send(t); json.Unmarshal(body, &sent) != nil {
			t.Fatalf("got %s", body)
		}
		target := fixture.Must(hex.DecodeString(fixture.Must(otp.Target(sent.OTPEncryptionTargetBundle, grid.EnclaveKey())).Uncompressed()))
		encapsulated, sender, err := hpke.NewSender(fixture.Must(hpke.DHKEM(ecdh.P256()).NewPublicKey(target)), hpke.HKDFSHA256(), hpke.AES256GCM(), []byte("turnkey_hpke"))
		if err != nil {
			t.Fatal(err)
		}
		attempt := fmt.Appendf(nil, `{"otp_code":%q,"public_key":%q}`, grid.Code(id), fixture.Key().Public().Uncompressed())
		bundle := fmt.Sprintf(`{"encappedPublic":"%x","ciphertext":"%x"}`, encapsulated, fixture.Must(sender.Seal(slices.Concat(encapsulated, target), attempt)))
		c.path, c.body = "/auth/credentials/"+id+"/verify", fmt.Sprintf(`{"type":"EMAIL_OTP","encryptedOtpBundle":%q}`, bundle)
		if status, body := c.send(t); status != want {
			t.Errorf("sandbox=%t: got %d %s", sandbox, status, body)
		}
	}
}
