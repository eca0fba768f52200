// Package contract checks HTTP traffic against Grid's spec.
//
// Start with [Transport]: put it in an http.Client, and give that to package
// refresh or gen. It fails each call that departs from the spec, or only reports
// it, so that a team can watch staging for drift.
package contract

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
)

// maxBodySize bounds what a Transport holds in memory to check.
const maxBodySize = 16 << 20

// Transport is an http.RoundTripper that validates each request and response,
// and changes neither. The zero value checks against the corrected spec and
// fails on a violation. It is safe for concurrent use.
type Transport struct {
	// Base sends the requests. The default is http.DefaultTransport.
	Base http.RoundTripper

	// Published selects the spec as Lightspark published it, without our
	// corrections. Expect the real service to depart from it.
	Published bool

	// Report, if set, gets each violation, and the call goes on. It may be called
	// concurrently. If it is nil, a bad request is not sent and a bad response is
	// discarded, even a 201 that holds a new session; the error is a [*Violation].
	Report func(*Violation)

	// SkipUnknown lets requests for operations outside the vendored spec pass
	// unchecked. By default each is a violation.
	SkipUnknown bool
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	base := t.Base
	if base == nil {
		base = http.DefaultTransport
	}
	load := corrected
	if t.Published {
		load = published
	}
	doc, err := load()
	if err != nil {
		discard(req.Body)
		return nil, fmt.Errorf("contract: loading the embedded spec: %w", err)
	}
	call := match(doc, req)
	if call == nil {
		if !t.SkipUnknown {
			// The path is left out: nothing says which parts of it are secret.
			if err := t.judge([]*Violation{{Operation: req.Method, In: "request", Rule: "undeclared operation"}}); err != nil {
				discard(req.Body)
				return nil, err
			}
		}
		return base.RoundTrip(req)
	}

	req = req.Clone(req.Context())
	body, _ := peek(&req.Body) // If reading failed, it fails again in base.
	if err := t.judge(call.checkRequest(req, body)); err != nil {
		discard(req.Body)
		return nil, err
	}
	resp, err := base.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	// A body that the network cut short is no fault of the contract.
	if body, whole := peek(&resp.Body); whole {
		if err := t.judge(call.checkResponse(resp, body)); err != nil {
			discard(resp.Body)
			return nil, err
		}
	}
	return resp, nil
}

// judge reports the violations, or returns the first.
func (t *Transport) judge(violations []*Violation) error {
	for _, v := range violations {
		if t.Report == nil {
			return v
		}
		t.Report(v)
	}
	return nil
}

// peek reads one byte more than maxBodySize at most, and leaves in *body a
// reader that yields just what the original would have, its error included.
func peek(body *io.ReadCloser) (data []byte, ok bool) {
	original := *body
	if original == nil || original == http.NoBody {
		return nil, true
	}
	data, err := io.ReadAll(io.LimitReader(original, maxBodySize+1))
	var rest io.Reader = original
	if err != nil {
		rest = failedReader{err}
	}
	*body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(data), rest), original}
	return data, err == nil
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

func discard(body io.Closer) {
	if body != nil {
		_ = body.Close()
	}
}
