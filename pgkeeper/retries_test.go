package pgkeeper_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/pgkeeper"
)

func TestOneRowsTroubleSlowsOnlyThatRow(t *testing.T) {
	w := newWorld(t, gridtest.Config{})
	limited := []string{w.putDue("x").ID, w.putDue("y").ID, w.putDue("z").ID}
	limiter := fixture.NewGrid(t, gridtest.Config{Faults: func(gridtest.Step) fault {
		return fault{Status: 429, Header: http.Header{"Retry-After": {"120"}}}
	}})
	r := w.start(pgkeeper.Config{Concurrency: 8}, func(r *http.Request) (*http.Response, error) {
		for _, id := range limited {
			if strings.Contains(r.URL.Path, id) {
				return limiter.RoundTrip(r)
			}
		}
		return w.RoundTrip(r)
	})
	w.await("the 429s", func() bool { return len(r.seen(pgkeeper.EventFailed)) == 3 })

	w.allReplaced(w.putManyDue(100))
	if n := limiter.Stats().Requests; n != 3 || w.count(`not_before > now()`) != 3 {
		t.Errorf("the limited rows made %d requests, or the others waited for them", n)
	}
}

func TestAnOutageGetsFewRetries(t *testing.T) {
	for name, trouble := range map[string]fault{
		"503":      {Status: 503},
		"429":      {Status: 429},
		"403":      {Status: 403},
		"no reply": {Drop: true},
	} {
		t.Run(name, func(t *testing.T) {
			const rows = 60
			var down atomic.Bool
			w := newWorld(t, gridtest.Config{Faults: func(gridtest.Step) fault {
				if down.Load() {
					return trouble
				}
				return fault{}
			}})
			sessions := w.putManyDue(rows)
			before := w.Count(gridtest.Begin)
			down.Store(true)

			began := time.Now()
			w.start(pgkeeper.Config{}, nil)
			w.await("every row to fail", func() bool { return w.count(`failures > 0`) == rows })
			for range 20 { // Each row is as good as through its backoff, again and again.
				w.skipAhead()
				time.Sleep(100 * time.Millisecond)
			}

			// A replica begins with eight retries in hand, and gets another every two seconds.
			retries := w.Count(gridtest.Begin) - before - rows
			if allowed := 8 + 1 + int(time.Since(began)/(2*time.Second)); retries > allowed {
				t.Errorf("got %d retries, want at most %d", retries, allowed)
			}

			down.Store(false)
			w.skipAhead()
			w.allReplaced(sessions)
		})
	}
}
