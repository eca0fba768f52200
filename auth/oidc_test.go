package auth_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

func TestTheNonceIsTurnkeys(t *testing.T) {
	// Turnkey publishes this pair as its example.
	if got := auth.Nonce("0394e549c71fa99dd5cf752fba623090be314949b74e4cdf7ca72031dd638e281a"); got != "1663bba492a323085b13895634a3618792c4ec6896f3c34ef3c26396df22ef82" {
		t.Errorf("got %s", got)
	}
}

func TestLoginByOIDC(t *testing.T) {
	for name, test := range map[string]struct {
		grid   gridtest.Config
		client refresh.Config
		ourKey bool
	}{
		"by default, on today's Grid": {grid: gridtest.Config{AsLatest: true}, ourKey: true},
		"by default, in August":       {ourKey: true},
		"by default, with the page":   {grid: gridtest.Config{AsPage: true}},
		"ClientHeld":                  {client: refresh.Config{ClientHeld: true}, ourKey: true},
		"Sealed":                      {client: refresh.Config{Sealed: true}},
	} {
		simulate(t, name, test.grid, func(t *testing.T, w *world) {
			w.use(test.client)
			w.Inject(gridtest.BeginLogin, fault{Processing: true})
			var nonce string
			s := fixture.Must(w.client.LoginWithOIDC(t.Context(), w.oidc.ID, func(_ context.Context, n string) (string, error) {
				nonce = n
				return w.OIDCToken(w.oidc.ID, n) + "\n", nil
			}))
			if w.CheckWorks(s); (nonce == auth.Nonce(s.Key.Public().Compressed())) != test.ourKey {
				t.Errorf("the nonce %s, for the key %v", nonce, s.Key)
			}
		})
	}
	simulate(t, "Sealed, on today's Grid", gridtest.Config{AsLatest: true}, func(t *testing.T, w *world) {
		w.use(refresh.Config{Sealed: true})
		_, err := w.byOIDC()
		wantError(t, err, nil, "sealed flow, which Grid has removed")
		w.saw(gridtest.BeginLogin, 1)
	})
	simulate(t, "a session on its way outlives a cancellation", gridtest.Config{}, func(t *testing.T, w *world) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		w.Inject(gridtest.BeginLogin, fault{Delay: 5 * time.Second})
		w.CheckWorks(fixture.Must(w.client.LoginWithOIDC(ctx, w.oidc.ID, w.Tokens(w.oidc.ID))))
	})
	for cause, token := range map[string]func(w *world, nonce string) (string, error){
		"the provider is down": func(*world, string) (string, error) { return "", errors.New("the provider is down") },
		"it is empty":          func(*world, string) (string, error) { return " ", nil },
		"nonce is not":         func(w *world, _ string) (string, error) { return w.OIDCToken(w.oidc.ID, "other"), nil },
		"not this credential":  func(w *world, nonce string) (string, error) { return w.OIDCToken(w.email.ID, nonce), nil },
		"over a minute old": func(w *world, nonce string) (string, error) {
			defer w.Advance(time.Minute)
			return w.OIDCToken(w.oidc.ID, nonce), nil
		},
		"[redacted]": func(w *world, nonce string) (string, error) {
			token := w.OIDCToken(w.oidc.ID, nonce)
			w.Inject(gridtest.BeginLogin, foreign(http.StatusBadRequest, `{"code":"INVALID_INPUT","reason":"`+token+`"}`))
			return token, nil
		},
	} {
		simulate(t, cause, gridtest.Config{}, func(t *testing.T, w *world) {
			_, err := w.client.LoginWithOIDC(t.Context(), w.oidc.ID, func(_ context.Context, nonce string) (string, error) { return token(w, nonce) })
			if wantError(t, err, nil, cause); strings.Contains(fmt.Sprint(err), "eyJ") || w.live() != 0 {
				t.Errorf("got %v", err)
			}
		})
	}
}
