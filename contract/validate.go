package contract

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/getkin/kin-openapi/openapi3filter"
)

var options = &openapi3filter.Options{
	MultiError:            true,
	IncludeResponseStatus: true,
	SkipSettingDefaults:   true,
	AuthenticationFunc:    hasCredentials,
}

// hasCredentials checks that credentials of the right kind are there. Only Grid
// can tell whether they are good.
func hasCredentials(_ context.Context, in *openapi3filter.AuthenticationInput) error {
	scheme, header := in.SecurityScheme, in.RequestValidationInput.Request.Header
	kind, value, _ := strings.Cut(header.Get("Authorization"), " ")

	lacksAuthorization := scheme.Type == "http" && (!strings.EqualFold(kind, scheme.Scheme) || value == "")
	lacksKey := scheme.Type == "apiKey" && scheme.In == "header" && header.Get(scheme.Name) == ""
	if lacksAuthorization || lacksKey {
		return errors.New("no credentials")
	}
	return nil
}

// call is a request that has been matched to its operation.
type call struct {
	input openapi3filter.RequestValidationInput
}

func (c *call) checkRequest(req *http.Request, body []byte) []*Violation {
	at := Violation{Operation: c.input.Route.Operation.OperationID, In: "request"}
	c.input.Request = req.Clone(req.Context()) // The validator consumes the body.
	c.input.Request.Body = io.NopCloser(bytes.NewReader(body))
	c.input.Request.GetBody = nil

	if len(body) > maxBodySize {
		return at.breaks(tooLarge)
	}
	return at.explain(openapi3filter.ValidateRequest(req.Context(), &c.input))
}

func (c *call) checkResponse(resp *http.Response, body []byte) []*Violation {
	operation := c.input.Route.Operation
	at := Violation{Operation: operation.OperationID, In: "response", Status: resp.StatusCode}
	// kin-openapi would let an undeclared redirect pass.
	if operation.Responses.Status(resp.StatusCode) == nil && operation.Responses.Default() == nil {
		return at.breaks("undeclared status")
	}
	if len(body) > maxBodySize {
		return at.breaks(tooLarge)
	}
	return at.explain(openapi3filter.ValidateResponse(c.input.Request.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &c.input,
		Status:                 resp.StatusCode,
		Header:                 resp.Header,
		Body:                   io.NopCloser(bytes.NewReader(body)),
		Options:                options,
	}))
}
