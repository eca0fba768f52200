package otp_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/signer"
)

var (
	private = fixture.Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), []byte(strings.Repeat("e", 32))))
	enclave = fixture.Must(signer.Wrap(private)).Public()
	target  = fixture.Must(signer.ParseKey([]byte(strings.Repeat("1", 64)))).Public()
	good    = signed(`{"targetPublic":"` + target.Uncompressed() + `","organizationId":"o"}`)

	refused = map[string]string{
		strings.Replace(good, `"data":"7b`, `"data":"207b`, 1):                 "does not verify",
		strings.Replace(good, `"dataSignature"`, `"other"`, 1):                 "does not verify",
		strings.Replace(good, enclave.Uncompressed(), otp.Pinned, 1):           "pinned",
		strings.Replace(good, `"data":"`, `"data":"x`, 1):                      "not hex",
		strings.Replace(good, `{`, `{"data":"00",`, 1):                         "duplicate",
		good + strings.Repeat(" ", 16<<10):                                     "limit of 16 KiB",
		signed(`{"targetPublic":"04` + strings.Repeat("1", 128) + `"}`):        "not a point",
		signed(`{"TargetPublic":"` + target.Uncompressed() + `"}`):             "targetPublic",
		signed(`{"targetPublic":"","targetPublic":"` + target.String() + `"}`): "duplicate",
	}
)

func signed(data string) string {
	digest := sha256.Sum256([]byte(data))
	return fmt.Sprintf(`{"version":"v1.0.0","data":"%x","dataSignature":"%x","enclaveQuorumPublic":%q}`,
		data, fixture.Must(private.Sign(nil, digest[:], crypto.SHA256)), enclave.Uncompressed())
}

func TestTarget(t *testing.T) {
	if got, err := otp.Target(good, enclave); err != nil || got != target {
		t.Errorf("got %v, %v", got, err)
	}
	for bundle, cause := range refused {
		if _, err := otp.Target(bundle, enclave); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// FuzzTarget checks that no bundle passes for another key than the enclave signed,
// and that whatever passes unverified can be sealed to.
func FuzzTarget(f *testing.F) {
	f.Add(good)
	for bundle := range refused {
		f.Add(bundle[:min(len(bundle), 1000)])
	}
	f.Fuzz(func(t *testing.T, bundle string) {
		if got, err := otp.Target(bundle, enclave); err == nil && got != target {
			t.Fatalf("passed %s", bundle)
		}
		if got, err := otp.UnverifiedTarget(bundle); err == nil {
			fixture.Must(otp.Seal("000000", target, got))
		}
	})
}
