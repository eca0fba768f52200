package refresh

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
)

const (
	// requestTimeout leaves time to re-send a request whose reply never comes.
	requestTimeout  = 20 * time.Second
	maxResponseSize = 1 << 20
)

var errTooLarge = errors.New("the response is larger than the limit of 1 MiB")

// roundTrip sends x's request once. On success JSON202 is set for the first step
// and JSON201 for the second. Any other answer is an *Error.
func (c *Client) roundTrip(ctx context.Context, x *exchange) (*gen.RefreshAuthSessionResponse, error) {
	var params gen.RefreshAuthSessionParams
	want := http.StatusAccepted
	if x.step() == StepComplete {
		params = gen.RefreshAuthSessionParams{GridWalletSignature: &x.stamp, RequestID: &x.RequestID}
		want = http.StatusCreated
	}
	req, err := gen.NewRefreshAuthSessionRequest(c.baseURL, x.SessionID, &params, gen.AuthSessionRefreshRequest{ClientPublicKey: x.ClientPublicKey})
	if err != nil {
		return nil, fmt.Errorf("refresh: %s: %w", x.step(), err)
	}
	_, basic := c.token()
	req.Header.Set("Authorization", "Basic "+basic)

	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	sent := time.Now()
	raw, err := c.http.Do(req.WithContext(ctx))
	if err != nil {
		return nil, c.noReply(x, err)
	}
	c.clock.observe(raw, sent)
	body, err := io.ReadAll(io.LimitReader(raw.Body, maxResponseSize+1)) // net/http has decompressed it.
	_ = raw.Body.Close()

	resp := &gen.RefreshAuthSessionResponse{HTTPResponse: raw, Body: body}
	success := raw.StatusCode/100 == 2
	x.accepted = x.accepted || success && x.step() == StepComplete
	switch {
	case len(body) > maxResponseSize:
		resp.Body = nil
		return nil, c.reject(x, resp, errTooLarge)
	case !success:
		return nil, c.reject(x, resp, nil)
	case err != nil:
		return nil, c.noReply(x, err)
	}

	// The generated parser goes by Content-Type, but a mislabelled 201 still
	// holds the only copy of a key.
	parsed, err := gen.ParseRefreshAuthSessionResponse(&http.Response{
		StatusCode: raw.StatusCode,
		Header:     http.Header{"Content-Type": {"application/json"}},
		Body:       io.NopCloser(bytes.NewReader(body)),
	})
	switch {
	case err != nil:
		return nil, c.reject(x, resp, errors.New("the body is not the JSON that the spec describes"))
	case raw.StatusCode == want:
		parsed.HTTPResponse = raw
		return parsed, nil
	case x.step() == StepComplete && parsed.JSON200 != nil && parsed.JSON200.Status == gen.WalletOperationProcessingStatusProcessing:
		return nil, c.reject(x, resp, ErrProcessing)
	}
	return nil, c.reject(x, resp, fmt.Errorf("this step needs a %d", want))
}

// reject turns an answer into an *Error. The cause may be nil for an error status.
func (c *Client) reject(x *exchange, resp *gen.RefreshAuthSessionResponse, cause error) *Error {
	e := newError(x.step(), resp.HTTPResponse, resp.Body, c.hider(x))
	switch meaning := e.meaning(x.sessionExpiry); {
	case e.StatusCode == http.StatusCreated && e.Step == StepComplete:
		e.cause = fmt.Errorf("%w: %w", ErrUnusableSession, cause)
	case x.lost && errors.Is(meaning, errUnauthorized):
		e.cause = fmt.Errorf("an earlier reply was lost, so the Request-Id may be spent; other %w", meaning)
	case meaning != nil && cause != nil:
		e.cause = fmt.Errorf("%w: %w", cause, meaning)
	case meaning != nil:
		e.cause = meaning
	default:
		e.cause = cause
	}
	return e
}

// noReply wraps a network error, whose text can hold what a server sent: the
// names in a certificate, or a malformed status line.
func (c *Client) noReply(x *exchange, err error) error {
	return &networkError{fmt.Sprintf("refresh: %s: %s", x.step(), printable(c.hider(x)(err.Error()))), err}
}

type networkError struct {
	text string
	err  error
}

func (e *networkError) Error() string { return e.text }
func (e *networkError) Unwrap() error { return e.err }

// hider returns a function that removes what x's request had to keep secret.
func (c *Client) hider(x *exchange) func(string) string {
	secret, basic := c.token()
	return func(text string) string {
		for _, s := range []string{basic, secret, x.stamp} {
			if len(s) >= 8 { // A shorter one is a placeholder, and would match ordinary words.
				text = strings.ReplaceAll(text, s, "[redacted]")
			}
		}
		return text
	}
}
