//go:build soak

package refresh_test

import (
	"math/rand/v2"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

func TestTenThousandRefreshesOnABadNetwork(t *testing.T) {
	const refreshes = 10_000
	faults := []fault{
		{Drop: true}, {LoseReply: true}, {CutReply: true}, {Delay: time.Hour}, {Processing: true},
		{Status: 400}, {Status: 401}, {Status: 408}, {Status: 500}, {Status: 503, EditBody: body("")}, retryAfter("2"),
		{Status: 307, Header: http.Header{"Location": {"refresh"}}},
		{EditBody: body("<html>")},
		{
			EditSession: func(s *gen.AuthSession) { s.AccountID = "other" },
			EditChallenge: func(c *gen.SignedRequestChallenge) {
				c.PayloadToSign = strings.Replace(c.PayloadToSign, `"type":"`, `"type":"NOT_`, 1)
			},
		},
	}
	random, injected := rand.New(rand.NewPCG(1, 2)), 0
	config := gridtest.Config{Lifetime: time.Hour, Faults: func(gridtest.Step) fault {
		if random.Float64() >= 0.3 {
			return fault{}
		}
		injected++
		return faults[random.IntN(len(faults))]
	}}
	// The bubble itself fails the test if a goroutine outlives it.
	simulate(t, "", config, func(t *testing.T, w *world) {
		goroutines := runtime.NumGoroutine()
		// The validator is slower than all the rest, so it sees one refresh in ten.
		var clients []*refresh.Client
		for i := range 20 {
			cfg := refresh.Config{Sealed: i%2 == 1, HTTPClient: w.Client()}
			if i < 2 {
				cfg.HTTPClient = &http.Client{Transport: w}
			}
			clients = append(clients, w.NewClient(cfg))
		}
		failed, failedInARow, doubled := 0, 0, 0
		for i := range refreshes {
			before, saved := w.Stats().Refreshes, string(fixture.Must(w.session.Encode()))
			next, err := clients[i%len(clients)].Refresh(t.Context(), w.session)
			switch created := w.Stats().Refreshes - before; {
			case created > 2:
				t.Fatalf("refresh %d created %d sessions", i, created)
			case created == 2:
				doubled++
			}
			if string(fixture.Must(w.session.Encode())) != saved {
				t.Fatalf("refresh %d changed the caller's session", i)
			}
			if failedInARow++; err == nil {
				w.session, failedInARow = next, 0
			} else {
				failed++
			}
			w.CheckWorks(w.session) // the new one, or else the old one
			if failedInARow == 4 {  // Two more could evict it.
				w.session, failedInARow = w.NewSession(), 0
			}
		}

		stats := w.Stats()
		t.Logf("%d failed and %d made two sessions; %d faults in %d requests", failed, doubled, injected, stats.Requests)
		if share := float64(injected) / float64(stats.Requests); share < 0.28 || share > 0.32 || failed == 0 || failed > refreshes/2 || doubled == 0 {
			t.Error("the run did not exercise what it should")
		}
		w.Client().CloseIdleConnections()
		synctest.Wait()
		if open, extra := w.Stats().Open, runtime.NumGoroutine()-goroutines; open != 0 || extra > 0 {
			t.Errorf("leaked %d connections and %d goroutines", open, extra)
		}
	})
}
