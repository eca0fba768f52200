package check

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

type fault = gridtest.Fault

// trial is a run of check on an account that has a session of someone else's.
type trial struct {
	config  gridtest.Config
	arrange func(grid fixture.Grid, interrupt func())
	noPin   bool

	findings map[string]string // those that differ from usual
	failures map[string]string // by step: "skipped", or part of the detail
	broken   string            // part of a violation
	novelty  string            // part of a new enum value
	left     int               // sessions of ours
}

var usual = map[string]string{
	"clientHeldFlowWorks": "true", "sealedFlowWorks": "true",
	"targetBundlePassesPin": "true", "loginPayload": `"USAGE_TYPE_LOGIN"`, "loginKeySigns": "true",
	"compressedActivity": `"ACTIVITY_TYPE_STAMP_LOGIN"`, "compressedSealedKey": "false", "compressedKeySigns": "true",
	"uncompressedActivity": `"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2"`, "uncompressedSealedKey": "true", "uncompressedKeySigns": "true",
	"oldSessionSurvives": "true", "refreshResend": `"401 UNAUTHORIZED"`, "revokeResend": `"404 SESSION_NOT_FOUND"`,
	"anotherSessionCanRevoke": "true", "revokedSessionRefresh": `"401 UNAUTHORIZED"`, "revokedSessionRevoke": `"404 SESSION_NOT_FOUND"`,
}

// privateText matches a key, a stamp, an id, the code, the token or a personal detail.
var privateText = regexp.MustCompile(`[0-9a-f]{8}|eyJ|000000|gridtest|@`)

func (tr trial) run(t *testing.T) (result *Report) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		grid := fixture.NewGrid(t, tr.config)
		all := grid.NewAccount(gen.AuthMethodTypeOAuth, gen.AuthMethodTypeSMSOTP, gen.AuthMethodTypeEmailOTP)
		bystander := fixture.Must(fixture.Must(auth.New(grid.NewClient(refresh.Config{}), auth.Config{})).LoginWithOIDC(t.Context(), all[0].ID, grid.Tokens(all[0].ID)))
		defer func(original http.RoundTripper) { http.DefaultTransport = original }(http.DefaultTransport)
		http.DefaultTransport = grid.Client().Transport
		config := Config{
			AccountID:  all[0].AccountID,
			Client:     refresh.Config{ClientID: gridtest.ClientID, ClientSecret: gridtest.ClientSecret, BaseURL: grid.URL},
			EnclaveKey: grid.EnclaveKey(),
		}
		if tr.noPin {
			config.EnclaveKey = fixture.Key().Public()
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if tr.arrange != nil {
			tr.arrange(grid, cancel)
		}
		result = fixture.Must(Run(ctx, config))

		text := strings.Replace(string(fixture.Must(json.Marshal(result))), result.Spec, "", 1) // That has a commit in hex.
		for _, s := range result.Steps {
			if want := cmp.Or(tr.failures[s.Name], passed); !strings.Contains(s.Result+" "+s.Detail, want) || want == passed && s.Result != passed {
				t.Errorf("%s: got %s %s, want %s", s.Name, s.Result, s.Detail, want)
			}
		}
		if got := fmt.Sprint(result.Violations); (got == "[]") != (tr.broken == "") || !strings.Contains(got, tr.broken) {
			t.Errorf("the violations are %s", got)
		}
		if got := fmt.Sprint(result.NewValues); (got == "[]") != (tr.novelty == "") || !strings.Contains(got, tr.novelty) {
			t.Errorf("the new values are %s", got)
		}
		if result.OK != (tr.failures == nil && tr.broken == "") || privateText.MatchString(text) {
			t.Errorf("got %s", text)
		}
		if grid.CheckWorks(bystander); grid.Live(bystander.AccountID) != 1+tr.left || grid.Stats().Refreshes+grid.Count(gridtest.CompleteLogin) > 5 {
			t.Errorf("%d sessions are live, after %+v", grid.Live(bystander.AccountID), grid.Stats())
		}
		if !tr.config.Sandbox && (grid.Count(gridtest.SendCode) != 1 || grid.Code(all[2].ID) == "") {
			t.Errorf("%d codes were sent", grid.Count(gridtest.SendCode))
		}
	})
	want := maps.Clone(tr.findings)
	if tr.failures == nil {
		want = maps.Clone(usual)
		maps.Copy(want, tr.findings)
	}
	for name, value := range want {
		if got, known := result.Findings[name]; string(got) != value || !known {
			t.Errorf("%s is %s, want %s", name, got, value)
		}
	}
	return result
}

func TestCheckTellsBehavioursApart(t *testing.T) {
	type found = map[string]string
	for name, tr := range map[string]trial{
		"every option off": {},
		"another enclave":  {noPin: true, findings: found{"targetBundlePassesPin": "false"}},
		"TokenLogin":       {config: gridtest.Config{TokenLogin: true}, findings: found{"loginPayload": `"JWT"`}},
		"OneActivity":      {config: gridtest.Config{OneActivity: true}, findings: found{"compressedActivity": usual["uncompressedActivity"]}},
		"OmitOTPKey":       {config: gridtest.Config{OmitOTPKey: true}, findings: found{"uncompressedSealedKey": "false"}},
		"RevokeOnRefresh":  {config: gridtest.Config{RevokeOnRefresh: true}, findings: found{"oldSessionSurvives": "false", "anotherSessionCanRevoke": ""}},
		"ReplayRefresh":    {config: gridtest.Config{ReplayRefresh: true}, findings: found{"refreshResend": `"201"`}},
		"ForgetEnded":      {config: gridtest.Config{ForgetEnded: true}, findings: found{"revokedSessionRefresh": `"404 SESSION_NOT_FOUND"`}},
		"AfterRevoke 204":  {config: gridtest.Config{AfterRevoke: 204}, findings: found{"revokeResend": `"204"`}},
		"AfterRevoke 401":  {config: gridtest.Config{AfterRevoke: 401}, findings: found{"revokeResend": `"401 UNAUTHORIZED"`}},
		"AsPage": {config: gridtest.Config{AsPage: true}, findings: found{
			"clientHeldFlowWorks": "false", "compressedActivity": "", "compressedSealedKey": "", "compressedKeySigns": "",
			"revokeResend": `"404 REFERENCE_NOT_FOUND"`, "revokedSessionRevoke": `"404 REFERENCE_NOT_FOUND"`,
		}},
		"AsLatest": {config: gridtest.Config{AsLatest: true}, findings: found{
			"sealedFlowWorks": "false", "uncompressedActivity": "", "uncompressedSealedKey": "", "uncompressedKeySigns": "",
		}},
	} {
		tr.config.Sandbox = true
		t.Run(name, func(t *testing.T) { tr.run(t) })
	}
	t.Run("production", func(t *testing.T) {
		trial{failures: found{
			"log in by code": "production token", "refresh, compressed key": skipped, "refresh, uncompressed key": skipped,
			"list the new session": skipped, "revoke": skipped, "list after revoking": skipped,
		}}.run(t)
	})
}

func TestCheckGoesOnAndCleansUp(t *testing.T) {
	type found = map[string]string
	inject := func(step gridtest.Step, faults ...fault) func(fixture.Grid, func()) {
		return func(grid fixture.Grid, _ func()) { grid.Inject(step, faults...) }
	}
	replacing := func(old, text string) fault {
		return fault{EditBody: func(b []byte) []byte { return []byte(strings.Replace(string(b), old, text, 1)) }}
	}
	unsealed := fault{EditSession: func(s *gen.AuthSession) { s.EncryptedSessionSigningKey = nil }}
	personal := fault{Status: 400, EditBody: func([]byte) []byte { return []byte(`{"code":"zoe@example.com","reason":"zoe@example.com"}`) }}
	for name, tr := range map[string]trial{
		"a violation alone": {arrange: inject(gridtest.Complete, replacing(`"nickname"`, `"other"`)), broken: "$.nickname required"},
		"a refusal that quotes the user": {
			arrange: inject(gridtest.Begin, personal), novelty: "$.code enum }",
			failures: found{"refresh, compressed key": "got 400"}, findings: found{"uncompressedKeySigns": "true"},
		},
		"a new value in a list":  {arrange: inject(gridtest.ListCredentials, replacing("OAUTH", "TO_COME")), novelty: "$.data[0].type enum TO_COME"},
		"a new value in a union": {arrange: inject(gridtest.CompleteLogin, replacing("EMAIL_OTP", "TO_COME")), novelty: "$.type enum TO_COME"},
		"neither form of key": {
			arrange:  inject(gridtest.Begin, fault{Status: 400}, fault{Status: 400}),
			failures: found{"refresh, uncompressed key": "neither form"}, findings: found{"clientHeldFlowWorks": "false", "sealedFlowWorks": "false"},
		},
		"only administrators take a code": {
			arrange: inject(gridtest.ListCredentials, fault{EditBody: func(b []byte) []byte {
				return []byte(strings.ReplaceAll(string(b), `"nickname"`, `"adminReference":"member_1","nickname"`))
			}}),
			failures: found{
				"list credentials": "owner has no", "log in by code": skipped, "refresh, compressed key": skipped, "refresh, uncompressed key": skipped,
				"list the new session": skipped, "revoke": skipped, "list after revoking": skipped,
			},
		},
		"a key that does not sign": {
			arrange:  inject(gridtest.Complete, fault{}, fault{}, unsealed),
			failures: found{"revoke": "WALLET_SIGNATURE_INVALID"}, findings: found{"uncompressedSealedKey": "false", "uncompressedKeySigns": "false"},
		},
		"that, with no older session to revoke it": {
			config: gridtest.Config{RevokeOnRefresh: true}, arrange: inject(gridtest.Complete, fault{}, fault{}, unsealed),
			failures: found{"revoke": "WALLET_SIGNATURE_INVALID"}, findings: found{"uncompressedKeySigns": "false", "oldSessionSurvives": "false"},
		},
		"an unusable session that kills the old one": {
			config: gridtest.Config{RevokeOnRefresh: true}, arrange: inject(gridtest.Complete, replacing(`"InternalAccount:`, `"Other:`)),
			failures: found{"refresh, compressed key": "unusable"}, findings: found{"uncompressedKeySigns": "true"},
		},
		"every 201 is lost": {
			left:    4,
			arrange: inject(gridtest.Complete, slices.Repeat([]fault{{LoseReply: true}, {}}, 10)...),
			failures: found{
				"refresh, compressed key": "401", "refresh, uncompressed key": "401", "list after revoking": "left to expire",
			},
		},
		"every 201 is lost, and the old session with it": {
			config: gridtest.Config{RevokeOnRefresh: true}, left: 2,
			arrange: inject(gridtest.Complete, slices.Repeat([]fault{{LoseReply: true}, {}}, 10)...),
			failures: found{
				"refresh, compressed key": "401", "refresh, uncompressed key": "sixth session", "list after revoking": "left to expire",
			},
		},
		"a signal with a 201 on its way": {
			arrange: func(grid fixture.Grid, interrupt func()) {
				grid.Inject(gridtest.Complete, fault{Delay: 5 * time.Second})
				time.AfterFunc(time.Second, interrupt)
			},
			failures: found{"refresh, uncompressed key": skipped, "list the new session": skipped}, findings: found{"compressedKeySigns": "true"},
		},
		"revoking is down": {
			arrange: inject(gridtest.BeginRevoke, slices.Repeat([]fault{{Status: 500}}, 100)...), left: 3,
			failures: found{"revoke": "3 of our sessions could not be revoked", "list after revoking": "still listed"},
		},
	} {
		tr.config.Sandbox = true
		t.Run(name, func(t *testing.T) { tr.run(t) })
	}
	t.Run("a payload that we refuse", func(t *testing.T) {
		result := trial{
			config: gridtest.Config{Sandbox: true}, failures: found{"refresh, compressed key": "refused to sign"},
			findings: found{"compressedActivity": `"ACTIVITY_TYPE_STAMP_LOGIN_V2"`, "compressedKeySigns": ""},
			arrange: inject(gridtest.Begin, fault{EditChallenge: func(c *gen.SignedRequestChallenge) {
				c.PayloadToSign = `{"type":"ACTIVITY_TYPE_STAMP_LOGIN_V2","parameters":{"contact":"zoe@example.com","zoe@example.com":1}}`
			}}),
		}.run(t)
		if got := fmt.Sprint(*result.Steps[3].Payload); got != "{ACTIVITY_TYPE_STAMP_LOGIN_V2 [parameters parameters.contact parameters.? type]}" {
			t.Errorf("got %s", got)
		}
	})
}
