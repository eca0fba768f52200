package refresh_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

// relayRequest is what a device sends: the first two fields to /begin, and the
// last two to /complete.
type relayRequest struct {
	SessionID       string            `json:"sessionId"`
	ClientPublicKey string            `json:"clientPublicKey"`
	Challenge       refresh.Challenge `json:"challenge"`
	Stamp           string            `json:"stamp"`
}

// relay refreshes sessions for devices. It keeps no state, so any replica can
// serve either step. A real one must first authenticate the user, and check
// that the session is theirs.
func relay(client *refresh.Client) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in relayRequest
		if json.NewDecoder(http.MaxBytesReader(w, r.Body, 64<<10)).Decode(&in) != nil {
			http.Error(w, "bad JSON", http.StatusBadRequest)
			return
		}
		var err error
		switch r.Method + " " + r.URL.Path {
		case "POST /begin":
			var challenge refresh.Challenge
			if challenge, err = client.Begin(r.Context(), in.SessionID, in.ClientPublicKey); err == nil {
				err = json.NewEncoder(w).Encode(challenge)
			}
		case "POST /complete":
			var session gen.AuthSession
			if session, err = client.Complete(r.Context(), in.Challenge, in.Stamp); err == nil {
				err = json.NewEncoder(w).Encode(session)
			}
		default:
			http.NotFound(w, r)
		}
		switch {
		case errors.Is(err, refresh.ErrSessionEnded):
			http.Error(w, "log in again", http.StatusUnauthorized)
		case errors.Is(err, refresh.ErrInvalidInput):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case err != nil:
			http.Error(w, "the refresh failed", http.StatusBadGateway)
		}
	}
}

// A backend relays a refresh for a device, and never sees a private key.
func Example_relay() {
	grid := gridtest.NewServer(gridtest.Config{AsLatest: true})
	defer grid.Close()
	client, err := refresh.NewClient(refresh.Config{
		ClientID: gridtest.ClientID, ClientSecret: gridtest.ClientSecret, BaseURL: grid.URL,
	})
	check(err)
	backend := httptest.NewServer(relay(client))
	defer backend.Close()

	// The rest happens on the device.
	post := func(path string, in relayRequest) []byte {
		body, err := json.Marshal(in)
		check(err)
		resp, err := backend.Client().Post(backend.URL+path, "application/json", bytes.NewReader(body)) //nolint:noctx // Kept short.
		check(err)
		var reply bytes.Buffer
		_, err = reply.ReadFrom(resp.Body)
		check(errors.Join(err, resp.Body.Close()))
		fmt.Println(path, resp.Status)
		return reply.Bytes()
	}
	oldKey, err := signer.GenerateKey()
	check(err)
	login, err := grid.Login(gen.AuthMethodTypePasskey, oldKey.Public().Compressed())
	check(err)

	newKey, err := signer.GenerateKey()
	check(err)
	var challenge refresh.Challenge
	check(json.Unmarshal(post("/begin", relayRequest{SessionID: login.ID, ClientPublicKey: newKey.Public().Compressed()}), &challenge))

	check(refresh.CheckPayload([]byte(challenge.PayloadToSign), newKey.Public()))
	stamp, err := oldKey.Stamp([]byte(challenge.PayloadToSign))
	check(err)
	var renewed gen.AuthSession
	check(json.Unmarshal(post("/complete", relayRequest{Challenge: challenge, Stamp: stamp}), &renewed))
	fmt.Println("new session:", renewed.ID != login.ID)

	// Output:
	// /begin 200 OK
	// /complete 200 OK
	// new session: true
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
