package refresh_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

// FuzzCheckPayload holds the check against encoding/json, a laxer reader: what
// passes must mean a session for our key to that too.
func FuzzCheckPayload(f *testing.F) {
	for _, payload := range goodPayloads {
		f.Add([]byte(expand(payload)))
	}
	for payload := range badPayloads {
		f.Add([]byte(expand(payload[:min(len(payload), 500)])))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		if err := refresh.CheckPayload(payload, ourKey.Public()); err != nil {
			wantIs(t, err, refresh.ErrPayloadRefused)
			checkPrintable(t, err.Error())
			return
		}
		var lax struct {
			Type       string
			Parameters struct{ TargetPublicKey, PublicKey json.RawMessage }
		}
		var key string
		err := json.Unmarshal(payload, &lax)
		raw := map[string]json.RawMessage{expand("CREATE"): lax.Parameters.TargetPublicKey, expand("LOGIN"): lax.Parameters.PublicKey}[`"`+lax.Type+`"`]
		if err = errors.Join(err, json.Unmarshal(raw, &key)); err != nil {
			t.Fatalf("passed %s: %v", payload, err)
		}
		if key = strings.ToLower(key); key != ourKey.Public().Compressed() && key != ourKey.Public().Uncompressed() {
			t.Fatalf("passed %s for the key %s", payload, key)
		}
	})
}

// FuzzErrorBody answers either step with any status, body and headers.
func FuzzErrorBody(f *testing.F) {
	challenge := refresh.Challenge{SessionID: "s", ClientPublicKey: ourKey.Public().Compressed(), RequestID: "r", PayloadToSign: expand(goodPayloads[0])}
	stamp := fixture.Must(theirKey.Stamp([]byte(challenge.PayloadToSign)))
	for text := range errorBodies {
		f.Add(uint16(200), []byte(text), "1", false)
	}
	f.Add(uint16(0), []byte(`{"status":"PROCESSING"}`), "Sun, 06 Nov 2033 08:49:37 GMT", true)
	f.Add(uint16(1), []byte(`{"id":"s","accountId":"a","type":"t","createdAt":"2030-01-01T00:00:00Z"}`), "", true)
	f.Add(uint16(2), fixture.Must(json.Marshal(challenge)), "", false)
	answer := func(t *testing.T, n uint16, data []byte, header string, signed bool) {
		t.Helper()
		status := 200 + int(n)%400
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		client := fixture.Must(refresh.NewClient(refresh.Config{
			ClientID: "id", ClientSecret: "not-for-errors", BaseURL: "http://127.0.0.1:0",
			HTTPClient: &http.Client{Transport: fixture.Transport(func(*http.Request) (*http.Response, error) {
				cancel() // No waiting for a retry.
				return &http.Response{StatusCode: status, Header: http.Header{"Retry-After": {header}, "Date": {header}}, Body: io.NopCloser(bytes.NewReader(data))}, nil
			})},
		}))
		var err error
		if signed {
			_, err = client.Complete(ctx, challenge, stamp)
		} else {
			_, err = client.Begin(ctx, challenge.SessionID, challenge.ClientPublicKey)
		}
		if status == 201 && signed && err == nil || status == 202 && !signed && (err == nil || errors.Is(err, refresh.ErrPayloadRefused)) {
			return
		}
		e := typed(t, err)
		checkPrintable(t, err.Error())
		if e.StatusCode != status || e.Message == "" || e.Details == nil || e.RetryAfter < 0 || len(err.Error()) > 4<<10 || strings.Contains(err.Error(), "not-for-errors") {
			t.Fatalf("got %#v", e)
		}
	}
	f.Fuzz(func(t *testing.T, n uint16, data []byte, header string, signed bool) {
		synctest.Test(t, func(t *testing.T) { answer(t, n, data, header, signed) }) // PROCESSING is awaited.
	})
}
