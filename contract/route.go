package contract

import (
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/gridsession/gridsession/internal/spec"
)

var (
	published = loadOnce(spec.Published)
	corrected = loadOnce(spec.Corrected)
)

func loadOnce(text string) func() (*openapi3.T, error) {
	return sync.OnceValues(func() (*openapi3.T, error) { return openapi3.NewLoader().LoadFromData([]byte(text)) })
}

// match finds req's operation by the end of its path. kin-openapi's routers go
// by the spec's server, which staging, a proxy and a fake do not share.
// The longest template wins, and then the one with the fewest parameters.
func match(doc *openapi3.T, req *http.Request) *call {
	segments := strings.Split(req.URL.EscapedPath(), "/")[min(1, len(req.URL.Path)):]
	var best *call
	bestScore := 0
	for _, path := range doc.Paths.InMatchingOrder() {
		item, template := doc.Paths.Value(path), strings.Split(path, "/")[1:]
		operation := item.Operations()[req.Method]
		if operation == nil || len(template) > len(segments) || len(template) <= bestScore {
			continue
		}
		if params, ok := bind(template, segments[len(segments)-len(template):]); ok {
			bestScore = len(template)
			best = &call{openapi3filter.RequestValidationInput{
				PathParams: params,
				Route:      &routers.Route{Spec: doc, Path: path, PathItem: item, Method: req.Method, Operation: operation},
				Options:    options,
			}}
		}
	}
	return best
}

func bind(template, segments []string) (map[string]string, bool) {
	params := map[string]string{}
	for i, want := range template {
		got, _ := url.PathUnescape(segments[i]) // EscapedPath is well formed.
		if name, isParam := strings.CutPrefix(want, "{"); isParam {
			params[strings.TrimSuffix(name, "}")] = got
		} else if got != want {
			return nil, false
		}
	}
	return params, true
}
