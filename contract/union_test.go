package contract_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/contract"
)

func TestAViolationInAUnionNamesItsField(t *testing.T) {
	const (
		method = `"id":"i","accountId":"a","nickname":"n","createdAt":"2030-01-01T00:00:00Z","updatedAt":"2030-01-01T00:00:00Z"`
		login  = `{"type":"SMS_OTP","encryptedOtpBundle":"b"}`
		done   = `{"status":"PROCESSING"}`
	)
	for _, test := range []struct{ route, request, reply, want string }{
		{"verify", login, `{` + method + `,"type":"SMS_OTP","expiresAt":"2030-01-01T00:00:00"}`, "$.expiresAt: format"},
		{"verify", login, `{` + method + `,"type":"SMS_OTP","expiresAt":1893456000}`, "$.expiresAt: type"},
		{"verify", login, `{` + method + `,"type":"SMS_OTP"}`, "$.expiresAt: required"},
		{"verify", login, `{` + method + `,"type":"NEW","status":"ACTIVE"}`, "$.expiresAt: required; $.type: enum"},
		{"verify", login, `{"status":"DONE"}`, "$.status: enum"},
		{"verify", login, `{"error":"no"}`, "$: anyOf"},
		{"verify", login, `[]`, "$: anyOf"},
		{"verify", `{"type":"SMS_OTP"}`, done, "$.encryptedOtpBundle: required"},
		{"verify", `{"type":"SMS_OTP","encryptedOtpBundle":7}`, done, "$.encryptedOtpBundle: type"},
		{"challenge", `{}`, `{` + method + `,"type":"SMS_OTP","otpEncryptionTargetBundle":{}}`, "$.otpEncryptionTargetBundle: type"},
		{"challenge", `{}`, `{` + strings.Replace(method, "Z", "", 1) + `,"type":"SMS_OTP"}`, "$.createdAt: format"},
	} {
		x := valid()
		x.path = "/auth/credentials/c/" + test.route
		x.request = test.request
		x.status = http.StatusOK
		x.reply = test.reply

		var got []string
		report := func(v *contract.Violation) { got = append(got, v.Path+": "+v.Rule) }
		if err := x.through(t, contract.Transport{Report: report}); err != nil {
			t.Fatal(err)
		}

		slices.Sort(got)
		if strings.Join(got, "; ") != test.want {
			t.Errorf("%s, answered by %s: got %q, want %s", test.request, test.reply, got, test.want)
		}
	}
}
