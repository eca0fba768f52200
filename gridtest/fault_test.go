package gridtest_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
)

func TestFaults(t *testing.T) {
	for name, test := range map[string]struct {
		fault   gridtest.Fault
		want    string // in the status line and body, or in the error
		creates int
	}{
		"none":       {gridtest.Fault{}, "201", 1},
		"drop":       {gridtest.Fault{Drop: true}, "EOF", 0},
		"lose":       {gridtest.Fault{LoseReply: true}, "EOF", 1},
		"cut":        {gridtest.Fault{CutReply: true}, "unexpected EOF", 1},
		"400":        {gridtest.Fault{Status: 400}, "INVALID_INPUT", 0},
		"401":        {gridtest.Fault{Status: 401}, "UNAUTHORIZED", 0},
		"404":        {gridtest.Fault{Status: 404}, "SESSION_NOT_FOUND", 0},
		"429":        {gridtest.Fault{Status: 429}, "RATE_LIMITED", 0},
		"503":        {gridtest.Fault{Status: 503}, "INTERNAL_ERROR", 0},
		"code":       {gridtest.Fault{Status: 409, Code: "NEW"}, `409 Conflict{"code":"NEW"`, 0},
		"processing": {gridtest.Fault{Processing: true}, `200 OK{"status":"PROCESSING"}`, 0},
		"session":    {gridtest.Fault{EditSession: func(s *gen.AuthSession) { s.ID = "edited" }}, `"id":"edited"`, 1},
		"gzip":       {gridtest.Fault{Gzip: true, EditBody: func([]byte) []byte { return []byte("<html>") }}, "Created<html>", 1},
		"header":     {gridtest.Fault{Header: http.Header{"retry-after": {"7"}}}, "}7", 1},
		"delay":      {gridtest.Fault{Delay: time.Hour}, "201", 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, start := challenged(t, gridtest.Config{}), time.Now()
				c.grid.Inject(gridtest.Complete, test.fault)
				var got string
				resp, err := c.grid.Client().Do(c.request(t))
				if err == nil {
					defer resp.Body.Close()
					var body []byte
					body, err = io.ReadAll(resp.Body)
					got = resp.Status + string(body) + resp.Header.Get("Retry-After")
				}
				if err != nil {
					got = err.Error()
				}
				if stats := c.grid.Stats(); !strings.Contains(got, test.want) || stats.Refreshes != test.creates || time.Since(start) != test.fault.Delay {
					t.Errorf("got %s and %+v after %v", got, stats, time.Since(start))
				}
			})
		})
	}
}

func TestCloseEndsConnections(t *testing.T) {
	server := gridtest.NewServer(gridtest.Config{Faults: func(gridtest.Step) gridtest.Fault { return gridtest.Fault{Status: 418} }})
	c := &call{grid: fixture.Grid{Server: server}, path: "/auth/sessions/x/refresh"}
	if status, _ := c.send(t); status != 418 || server.Stats().Open != 1 {
		t.Errorf("got %d and %+v", status, server.Stats())
	}
	server.Close()
	if stats := server.Stats(); stats != (gridtest.Stats{Requests: 1, Connections: 1}) {
		t.Errorf("got %+v", stats)
	}
}
