package auth_test

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

type fault = gridtest.Fault

// world is a Grid, a client and an account, on synctest's clock.
type world struct {
	fixture.Grid
	client           *auth.Client
	email, sms, oidc gen.AuthMethod
}

func simulate(t *testing.T, name string, config gridtest.Config, test func(*testing.T, *world)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			w := &world{Grid: fixture.NewGrid(t, config)}
			all := w.NewAccount(gen.AuthMethodTypeEmailOTP, gen.AuthMethodTypeSMSOTP, gen.AuthMethodTypeOAuth)
			w.email, w.sms, w.oidc = all[0], all[1], all[2]
			w.use(refresh.Config{})
			test(t, w)
		})
	})
}

func (w *world) use(cfg refresh.Config) {
	w.client = fixture.Must(auth.New(w.NewClient(cfg), auth.Config{EnclaveKey: w.EnclaveKey()}))
}

func (w *world) byCode(credential gen.AuthMethod) (refresh.Session, error) {
	sent, err := w.client.SendCode(w.TB.Context(), credential.ID)
	if err != nil {
		return refresh.Session{}, err
	}
	return w.client.LoginWithCode(w.TB.Context(), sent, w.Code(credential.ID))
}

func (w *world) byOIDC() (refresh.Session, error) {
	return w.client.LoginWithOIDC(w.TB.Context(), w.oidc.ID, w.Tokens(w.oidc.ID))
}

func (w *world) saw(step gridtest.Step, want int) {
	w.TB.Helper()
	if got := w.Count(step); got != want {
		w.TB.Errorf("Grid saw %d requests of step %d, want %d", got, step, want)
	}
}

func (w *world) live() int { return w.Live(w.email.AccountID) }

// foreign is a reply that Grid never wrote.
func foreign(status int, text string) fault {
	return fault{Status: status, EditBody: func([]byte) []byte { return []byte(text) }}
}

func replacing(pairs ...string) fault {
	return fault{EditBody: func(b []byte) []byte { return []byte(strings.NewReplacer(pairs...).Replace(string(b))) }}
}

var wantError = fixture.WantError

func check(err error) {
	if err != nil {
		panic(err)
	}
}
