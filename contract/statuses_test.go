package contract_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/gridsession/gridsession/contract"
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/internal/spec"
	"github.com/gridsession/gridsession/refresh"
)

func TestEveryDeclaredStatusIsProducedAndHandled(t *testing.T) {
	for declared, response := range refreshOperation(t).Responses.Map() {
		status, err := strconv.Atoi(declared)
		if err != nil {
			continue // "default" or a range is no one status.
		}
		t.Run(declared, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				// A success must come up in a refresh that succeeds. An error is injected.
				fault := gridtest.Fault{Processing: true}
				if status >= 300 {
					fault = gridtest.Fault{Status: status, Code: firstCode(response.Value)}
				}
				grid := fixture.NewGrid(t, gridtest.Config{})
				grid.Inject(gridtest.Complete, fault)
				seen := map[int]bool{}
				strict := &contract.Transport{Base: fixture.Transport(func(r *http.Request) (*http.Response, error) {
					resp, err := grid.Client().Transport.RoundTrip(r)
					if err == nil {
						if seen[resp.StatusCode] = true; status >= 300 {
							grid.Inject(gridtest.Complete, fault) // and again, if it is retried
						}
					}
					return resp, err
				})}
				next, err := grid.NewClient(refresh.Config{HTTPClient: &http.Client{Transport: strict}}).Refresh(t.Context(), grid.NewSession())

				switch e, typed := errors.AsType[*refresh.Error](err); {
				case !seen[status]:
					t.Errorf("the spec declares a %d, which gridtest does not produce and refresh does not handle (%v)", status, err)
				case status < 300:
					grid.CheckWorks(next)
				case !typed || e.StatusCode != status || fault.Code != "" && e.Code != fault.Code:
					t.Errorf("got %v", err)
				}
			})
		})
	}
}

func firstCode(response *openapi3.Response) string {
	if media := response.Content["application/json"]; media != nil && media.Schema != nil {
		if code := properties(media.Schema.Value)["code"]; code != nil && len(code.Value.Enum) > 0 {
			return fmt.Sprint(code.Value.Enum[0])
		}
	}
	return ""
}

// refreshUnder refreshes with text as the spec, and returns the violations.
func refreshUnder(t *testing.T, text string, server gridtest.Config, client refresh.Config) (violations []string) {
	t.Helper()
	contract.Publish(t, text)
	for _, credential := range []gen.AuthMethodType{gen.AuthMethodTypePasskey, gen.AuthMethodTypeEmailOTP} {
		grid := fixture.NewGrid(t, server)
		client.HTTPClient = &http.Client{Transport: &contract.Transport{
			Base:      grid,
			Published: true,
			Report:    func(v *contract.Violation) { violations = append(violations, v.In+" "+v.Path) },
		}}
		grid.CheckWorks(fixture.Must(grid.NewClient(client).Refresh(t.Context(), grid.NewSessionOf(credential))))
	}
	return slices.Compact(violations)
}

func TestTheDefaultRefreshPassesTheUncorrectedSpec(t *testing.T) {
	if got := refreshUnder(t, spec.Published, gridtest.Config{AsLatest: true}, refresh.Config{}); got != nil {
		t.Errorf("got %q", got)
	}
}

func TestTheSealedFlowPassesTheJunePage(t *testing.T) {
	if got := refreshUnder(t, fixture.JunePage, gridtest.Config{AsPage: true}, refresh.Config{Sealed: true}); got != nil {
		t.Errorf("got %q", got)
	}

	// The default's first request has the compressed key that the page refuses.
	got := refreshUnder(t, fixture.JunePage, gridtest.Config{AsPage: true}, refresh.Config{})
	if !slices.Equal(got, []string{"request $.clientPublicKey"}) {
		t.Errorf("got %q", got)
	}
}
