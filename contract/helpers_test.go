package contract_test

import (
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/internal/spec"
)

// The tests in this package hold for whichever revision and operations are
// vendored: make bump runs them.
var correctedSpec = fixture.Must(openapi3.NewLoader().LoadFromData([]byte(spec.Corrected)))

const refreshID = "refreshAuthSession"

func refreshOperation(t *testing.T) *openapi3.Operation {
	t.Helper()
	for _, item := range correctedSpec.Paths.Map() {
		if item.Post != nil && item.Post.OperationID == refreshID {
			return item.Post
		}
	}
	t.Fatal("the spec has no " + refreshID)
	return nil
}
