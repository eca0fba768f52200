package refresh_test

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

var (
	ourKey   = fixture.Must(signer.ParseKey([]byte(strings.Repeat("1", 64))))
	theirKey = fixture.Must(signer.ParseKey([]byte(strings.Repeat("2", 64))))

	expand = strings.NewReplacer(
		"CREATE", `"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2"`, "LOGIN", `"ACTIVITY_TYPE_STAMP_LOGIN"`,
		"TRANSFER", `"ACTIVITY_TYPE_SIGN_TRANSACTION_V2"`, "THEIRS", `"`+theirKey.Public().Uncompressed()+`"`,
		"OURS", `"`+ourKey.Public().Uncompressed()+`"`, "SHORT", `"`+strings.ToUpper(ourKey.Public().Compressed())+`"`,
	).Replace

	goodPayloads = []string{
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS}}`,
		`{"parameters":{"targetPublicKey":SHORT},"type":CREATE}`,
		`{"type":LOGIN,"parameters":{"publicKey":OURS}}`,
		` {"t\u0079pe":LOGIN,"parameters":{"publicKey":SHORT}} ` + "\n",
		`{"type":CREATE,"n":1e999,"parameters":{"targetPublicKey":OURS,"invalidateExisting":true,"apiKeyName":"é","new":[{"type":null},{"type":[]}]}}`,
	}
	badPayloads = map[string]string{
		`{"type":TRANSFER,"parameters":{"targetPublicKey":OURS,"publicKey":OURS,"":OURS}}`:    "not a session refresh",
		`{"parameters":{"targetPublicKey":OURS}}`:                                             "not a session refresh",
		`{"type":[CREATE],"parameters":{"targetPublicKey":OURS}}`:                             "not a session refresh",
		`{"type":CREATE,"parameters":{"targetPublicKey":THEIRS}}`:                             "not the key",
		`{"type":CREATE,"parameters":{"publicKey":OURS}}`:                                     "not the key",
		`{"type":LOGIN,"parameters":{"publicKey":THEIRS,"targetPublicKey":OURS}}`:             "not the key",
		`{"type":CREATE,"parameters":["targetPublicKey",OURS]}`:                               "not the key",
		`{"type":CREATE,"targetPublicKey":OURS}`:                                              "not the key",
		`{"type":TRANSFER,"type":CREATE,"parameters":{"targetPublicKey":OURS}}`:               "duplicate",
		`{"type":CREATE,"parameters":{"targetPublicKey":THEIRS,"targetPublicKey":OURS}}`:      "duplicate",
		`{"type":CREATE,"parameters":{"target\u0050ublicKey":THEIRS,"targetPublicKey":OURS}}`: "duplicate",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS,"x":[{"a":1,"a":2}]}}`:           "duplicate",
		`{"type":CREATE,"Type":TRANSFER,"parameters":{"targetPublicKey":OURS}}`:               "another spelling",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS},"parameter\u017f":{}}`:          "another spelling",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS,"target_public_key":THEIRS}}`:    "another spelling",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS,"targetPublic\u212Aey":THEIRS}}`: "another spelling",
		`{"type":LOGIN,"parameters":{"PUBLICKEY":OURS}}`:                                      "another spelling",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS}}{"type":TRANSFER}`:              "trails",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS}}}`:                              "trails",
		`[{"type":CREATE,"parameters":{"targetPublicKey":OURS}}]`:                             "not a JSON object",
		`{"type":CREATE,"parameters":{"targetPublicKey":OURS}}` + strings.Repeat(" ", 16<<10): "limit of 16 KiB",
		`{"a":` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + `}`:                     "too deeply",
	}
)

// spy counts signatures.
type spy struct {
	crypto.Signer
	calls int
}

func (s *spy) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	s.calls++
	return s.Signer.Sign(random, digest, opts)
}

// offer makes Grid ask for payload, and gives w a session key that is watched.
func (w *world) offer(payload string, custom func([]byte, signer.PublicKey) error) *spy {
	watched := &spy{Signer: fixture.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	key := fixture.Must(signer.Wrap(watched))
	w.session = fixture.Must(refresh.NewSession(fixture.Must(w.Login("", key.Public().Compressed())), key))
	w.client = w.NewClient(refresh.Config{
		CheckPayload: custom,
		NewKey:       func(context.Context, refresh.Session) (*signer.Key, error) { return ourKey, nil },
	})
	w.Inject(gridtest.Begin, fault{EditChallenge: func(c *gen.SignedRequestChallenge) { c.PayloadToSign = expand(payload) }})
	return watched
}

func TestNeverSignsBlind(t *testing.T) {
	for _, payload := range goodPayloads {
		simulate(t, "good", gridtest.Config{}, func(t *testing.T, w *world) {
			w.offer(payload, nil)
			w.refreshes(t)
		})
	}
	for payload, cause := range badPayloads {
		simulate(t, cause, gridtest.Config{}, func(t *testing.T, w *world) {
			watched := w.offer(payload, nil)
			err := w.fails(t)
			wantIs(t, err, refresh.ErrPayloadRefused)
			wantText(t, err, cause)
			if w.saw(t, 1, 0); watched.calls != 0 {
				t.Errorf("signed %s", payload)
			}
		})
	}
	wantIs(t, refresh.CheckPayload([]byte(expand(`{"type":LOGIN,"parameters":{}}`)), signer.PublicKey{}), refresh.ErrPayloadRefused)
	wantIs(t, refresh.CheckPayload([]byte(expand(`{"type":LOGIN,"parameters":{"publicKey":OURS},"`+"\xff"+`":1}`)), ourKey.Public()), refresh.ErrPayloadRefused)
}

func TestCallersOwnCheck(t *testing.T) {
	const later = `{"type":"ACTIVITY_TYPE_TO_COME","parameters":{"key":OURS}}`
	simulate(t, "admits a later activity", gridtest.Config{}, func(t *testing.T, w *world) {
		w.offer(later, func(payload []byte, key signer.PublicKey) error {
			if string(payload) != expand(later) || key != ourKey.Public() {
				t.Errorf("asked about %s and %v", payload, key)
			}
			return nil
		})
		w.refreshes(t)
	})
	simulate(t, "refuses", gridtest.Config{}, func(t *testing.T, w *world) {
		no := errors.New("not our organization")
		w.offer(goodPayloads[0], func([]byte, signer.PublicKey) error { return no })
		err := w.fails(t)
		wantIs(t, err, no)
		wantIs(t, err, refresh.ErrPayloadRefused)
	})
	simulate(t, "never sees duplicates", gridtest.Config{}, func(t *testing.T, w *world) {
		w.offer(`{"type":1,"type":2}`, func([]byte, signer.PublicKey) error { return nil })
		wantIs(t, w.fails(t), refresh.ErrPayloadRefused)
	})
}
