package refresh_test

import (
	"crypto/fips140"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

// inChild runs the test again with a setting that Go reads once, and reports
// whether this is that second run.
func inChild(t *testing.T, setting string) bool {
	t.Helper()
	const marker = "GRIDSESSION_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return true
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = []string{marker + "=1", "GORACE=atexit_sleep_ms=0", setting}
	if out, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
	return false
}

func TestFIPSOnly(t *testing.T) {
	if !inChild(t, "GODEBUG=fips140=only") {
		return
	}
	grid := fixture.NewGrid(t, gridtest.Config{})
	_, err := refresh.NewClient(refresh.Config{ClientID: "a", ClientSecret: "b", BaseURL: grid.URL, Sealed: true})
	wantText(t, err, "fips140=only", "Config.Sealed")

	client := grid.NewClient(refresh.Config{})
	grid.CheckWorks(fixture.Must(client.Refresh(t.Context(), grid.NewSession())))

	// A sealed key could not be opened, so none is asked for.
	grid.Inject(gridtest.Begin, fault{Status: http.StatusBadRequest})
	_, err = client.Refresh(t.Context(), grid.NewSession())
	wantText(t, err, "400 INVALID_INPUT")
	if grid.Stats().Requests != 2+1 || !fips140.Enforced() {
		t.Errorf("Grid saw %+v", grid.Stats())
	}
}

func TestLoopbackNeverGoesToAProxy(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		t.Error("the proxy got a request")
		w.WriteHeader(http.StatusForbidden)
	}))
	defer proxy.Close()
	if !inChild(t, "HTTP_PROXY="+proxy.URL) {
		return
	}
	grid := fixture.Grid{Server: gridtest.NewServer(gridtest.Config{}), TB: t}
	defer grid.Close()
	for _, host := range []string{"LOCALHOST", "LocalHost", "[::ffff:127.0.0.1]"} {
		for _, httpClient := range []*http.Client{nil, {}} {
			grid.CheckWorks(fixture.Must(fixture.Must(refresh.NewClient(refresh.Config{
				ClientID: gridtest.ClientID, ClientSecret: gridtest.ClientSecret,
				BaseURL: strings.Replace(grid.URL, "127.0.0.1", host, 1), HTTPClient: httpClient,
			})).Refresh(t.Context(), grid.NewSession())))
		}
	}
}

func TestAReplacedDefaultTransportIsUsed(t *testing.T) {
	grid := fixture.NewGrid(t, gridtest.Config{}) // Only the mock can reach it.
	client := fixture.Must(refresh.NewClient(refresh.Config{ClientID: gridtest.ClientID, ClientSecret: gridtest.ClientSecret, BaseURL: grid.URL}))
	defer func(original http.RoundTripper) { http.DefaultTransport = original }(http.DefaultTransport)
	for _, mock := range []http.RoundTripper{fixture.Transport(grid.RoundTrip), grid.Client().Transport} {
		http.DefaultTransport = mock
		grid.CheckWorks(fixture.Must(client.Refresh(t.Context(), grid.NewSession())))
	}
}
