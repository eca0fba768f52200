package refresh_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

func (w *world) stampedChallenge(t *testing.T, publicKey string) (refresh.Challenge, string) {
	t.Helper()
	challenge := fixture.Must(w.client.Begin(t.Context(), w.session.ID, publicKey))
	return challenge, fixture.Must(w.session.Key.Stamp([]byte(challenge.PayloadToSign)))
}

func TestRelay(t *testing.T) {
	simulate(t, "another replica completes, and the key stays sealed", gridtest.Config{}, func(t *testing.T, w *world) {
		device := fixture.Key()
		challenge, stamp := w.stampedChallenge(t, strings.ToUpper(device.Public().Uncompressed()))
		var carried refresh.Challenge
		check(json.Unmarshal(fixture.Must(json.Marshal(challenge)), &carried))

		w.Inject(gridtest.Complete, fault{EditSession: func(s *gen.AuthSession) { s.Set("toCome", json.RawMessage("12345678901234567890")) }})
		auth := fixture.Must(w.NewClient(refresh.Config{}).Complete(t.Context(), carried, stamp))
		w.CheckWorks(fixture.Must(refresh.NewSession(auth, device)))
		if text := string(fixture.Must(json.Marshal(auth))); !strings.Contains(text, `"toCome":12345678901234567890`) || !strings.Contains(text, "encrypted") {
			t.Errorf("would relay %s", text)
		}
	})
	simulate(t, "bad input makes no request", gridtest.Config{}, func(t *testing.T, w *world) {
		good := fixture.Key().Public().Compressed()
		for _, key := range []string{"", "02" + strings.Repeat("f", 64), good + " "} {
			_, err := w.client.Begin(t.Context(), w.session.ID, key)
			wantIs(t, err, refresh.ErrInvalidInput)
		}
		w.saw(t, 0, 0)

		challenge, stamp := w.stampedChallenge(t, good)
		for cause, spoil := range map[string]func(*refresh.Challenge, *string){
			"does not cover":   func(_ *refresh.Challenge, s *string) { *s = fixture.Must(w.session.Key.Stamp([]byte("other"))) },
			"malformed stamp":  func(_ *refresh.Challenge, s *string) { *s += "\r\n" },
			"real stamps work": func(_ *refresh.Challenge, s *string) { *s = "sandbox-valid-signature" },
			"dot segment":      func(c *refresh.Challenge, _ *string) { c.SessionID = ".." },
			"requestId":        func(c *refresh.Challenge, _ *string) { c.RequestID = "a\nb" },
			"refused to sign":  func(c *refresh.Challenge, _ *string) { c.ClientPublicKey = fixture.Key().Public().Compressed() },
		} {
			c, s := challenge, stamp
			spoil(&c, &s)
			_, err := w.client.Complete(t.Context(), c, s)
			wantIs(t, err, refresh.ErrInvalidInput)
			wantText(t, err, cause)
		}
		w.saw(t, 1, 0)
	})
	simulate(t, "Begin hands on no foreign payload", gridtest.Config{}, func(t *testing.T, w *world) {
		w.Inject(gridtest.Begin, fault{EditChallenge: func(c *gen.SignedRequestChallenge) { c.PayloadToSign = "{}" }})
		challenge, err := w.client.Begin(t.Context(), w.session.ID, fixture.Key().Public().Compressed())
		if wantIs(t, err, refresh.ErrPayloadRefused); challenge.PayloadToSign != "" {
			t.Error("got the payload")
		}
	})
	simulate(t, "a slow device is told that its challenge expired", gridtest.Config{}, func(t *testing.T, w *world) {
		challenge, stamp := w.stampedChallenge(t, fixture.Key().Public().Compressed())
		w.Advance(6 * time.Minute)
		_, err := w.client.Complete(t.Context(), challenge, stamp)
		wantText(t, err, "the challenge had expired")
	})
	simulate(t, "Complete cannot start over", gridtest.Config{}, func(t *testing.T, w *world) {
		challenge, stamp := w.stampedChallenge(t, fixture.Key().Public().Compressed())
		w.Inject(gridtest.Complete, fault{LoseReply: true})
		_, err := w.client.Complete(t.Context(), challenge, stamp)
		if e := typed(t, err); e.StatusCode != http.StatusUnauthorized || !e.Date.Before(w.session.ExpiresAt) || errors.Is(err, refresh.ErrSessionEnded) {
			t.Errorf("got %v", err)
		}
		wantText(t, err, "reply was lost")
		w.saw(t, 3, 1)
	})
}
