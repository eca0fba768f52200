//go:build interop

package refresh_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"testing"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

// TestNodeDevice serves the relay example to interop/device.mjs. make interop runs it.
func TestNodeDevice(t *testing.T) {
	grid := fixture.NewGrid(t, gridtest.Config{RevokeOnRefresh: true})
	mux := http.NewServeMux()
	// Two clients stand for two replicas.
	mux.Handle("/begin", relay(grid.NewClient(refresh.Config{})))
	mux.Handle("/complete", relay(grid.NewClient(refresh.Config{})))
	mux.HandleFunc("/login", func(w http.ResponseWriter, r *http.Request) {
		var in relayRequest
		check(json.NewDecoder(r.Body).Decode(&in))
		check(json.NewEncoder(w).Encode(fixture.Must(grid.Login(gen.AuthMethodTypePasskey, in.ClientPublicKey))))
	})
	mux.HandleFunc("/act", func(w http.ResponseWriter, r *http.Request) {
		var in struct{ SessionID, Payload, Stamp string }
		check(json.NewDecoder(r.Body).Decode(&in))
		if err := grid.Authorize(in.SessionID, in.Stamp, []byte(in.Payload)); err != nil {
			t.Error(err)
		}
		check(json.NewEncoder(w).Encode(true))
	})
	backend := httptest.NewServer(mux)
	defer backend.Close()

	device := exec.CommandContext(t.Context(), "node", "../interop/device.mjs", backend.URL)
	device.Stdout, device.Stderr = os.Stdout, os.Stderr
	if err := device.Run(); err != nil {
		t.Fatal(err)
	}
	if stats := grid.Stats(); stats.Refreshes != 500 || stats.Signed != 500 {
		t.Errorf("Grid saw %+v; want 500 refreshes, and none of the bad stamps", stats)
	}
}
