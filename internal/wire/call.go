package wire

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
)

const (
	// RequestTimeout leaves time to re-send a request whose reply never comes.
	RequestTimeout  = 20 * time.Second
	maxResponseSize = 1 << 20
)

// ErrNoAnswer is a success that is not the one which the request needs. A proxy
// may have written it, so it counts as no answer yet.
var ErrNoAnswer = errors.New("this is not Grid's answer to the request")

// Call is one operation on its way to a result. One goroutine at a time uses it.
type Call struct {
	Op string // begins each error

	// Request builds the request. Both headers are nil until a challenge is signed.
	Request func(stamp, requestID *string) (*http.Request, error)

	// Challenged reads the 202 of a signed retry, and Check judges its payload.
	// Check returns when the payload says that it was written, or zero.
	Challenged func(*Reply) (*gen.SignedRequestChallenge, error)
	Check      func(ctx context.Context, payload []byte) (time.Time, error)

	// Result reads the last reply, which must have the status Want.
	Want   int
	Result func(*Reply) error

	// Explain, if set, may give a refusal by Grid a meaning of the operation's own.
	Explain func(*Answer) error

	// NoContent, if set, is the error that a 204 stands for.
	NoContent error

	// MayUncompress lets a refresh whose compressed key is refused ask once more.
	// Request then finds Uncompressed set, and sends the key in that form.
	MayUncompress bool
	Uncompressed  bool

	Issues       bool      // the last reply holds a new session
	Once         bool      // the unsigned request has an effect, so a failure is not repeated
	NamesSession bool      // the path names a session, which Grid's 404 ends
	Expiry       time.Time // if set, a refusal dated past it ends that session too
	Secret       string    // to keep out of errors, beside the token and the stamp

	// Paced, if set, is the timeout of each request of a keeper. A keeper plans
	// its own retries and logs after it has saved, so the call does neither.
	Paced time.Duration

	// The client fills in the rest.

	Challenge  gen.SignedRequestChallenge // once it has passed Check
	Heard      Reading                    // Grid's clock, by that challenge or the one reply alone
	Answer     *Answer                    // to the last request, if it failed with one
	Lost       bool                       // a signed request may have had an effect that we never saw
	Processing bool                       // the last answer was PROCESSING
	Stale      bool                       // the challenge is spent or has lapsed, so only a fresh one can help
	Flaws      []string                   // fields of an issued session that were missing or unreadable

	stamp string
}

func (x *Call) signed() bool { return x.stamp != "" }

func (x *Call) step() string {
	if x.signed() {
		return "complete"
	}
	return "begin"
}

// Reply is a response, read whole.
type Reply struct {
	Status int
	Body   []byte

	header http.Header
	took   time.Duration
}

// JSON returns the reply for a generated parser. Those go by Content-Type, but a
// mislabelled 201 still holds the only copy of a key.
func (r *Reply) JSON() *http.Response {
	return &http.Response{
		StatusCode: r.Status,
		Header:     http.Header{"Content-Type": {"application/json"}},
		Body:       io.NopCloser(bytes.NewReader(r.Body)),
	}
}

func (r *Reply) date() time.Time {
	date, _ := http.ParseTime(r.header.Get("Date"))
	return date
}

func (r *Reply) processing() bool {
	var body gen.WalletOperationProcessing
	return r.Status == http.StatusOK && json.Unmarshal(r.Body, &body) == nil && body.Status == gen.WalletOperationProcessingStatusProcessing
}

// try sends x's request once, and has read judge a reply with the status want.
func (c *Client) try(ctx context.Context, x *Call, want int, read func(*Reply) error) error {
	x.Answer, x.Processing = nil, false
	reply, err := c.roundTrip(ctx, x)
	if err != nil {
		x.Lost = x.Lost || x.signed()
		// The text can hold what a server sent: the names in a certificate, or a malformed status line.
		return &networkError{fmt.Sprintf("%s: %s: %s", x.Op, x.step(), Printable(c.hide(x, err.Error()))), err}
	}

	var cause error
	switch {
	case len(reply.Body) > maxResponseSize:
		reply.Body, cause = nil, errors.New("the response is larger than the limit of 1 MiB")
	case reply.Status/100 != 2:
	case reply.processing():
		x.Processing, cause = true, ErrProcessing
	case reply.Status == http.StatusNoContent && x.NoContent != nil:
		cause = x.NoContent
	case reply.Status != want:
		cause = fmt.Errorf("%w, which needs a %d", ErrNoAnswer, want)
	default:
		if date := reply.date(); x.Challenged == nil && !date.IsZero() {
			x.Heard = ReadingOf(date)
		}
		if cause = read(reply); cause == nil {
			return nil
		}
	}

	a := newAnswer(reply, func(text string) string { return c.hide(x, text) })
	if x.Issues && reply.Status == x.Want && want == x.Want && !x.Processing && !errors.Is(cause, ErrNoAnswer) {
		cause = fmt.Errorf("%w: %w", ErrUnusableSession, cause)
	}
	a.Op, a.Step = x.Op, x.step()
	a.Cause = Both(cause, c.meaning(x, a))
	if x.Answer = a; x.signed() {
		x.Stale = a.mayBeSpent() && (x.Lost || c.datedPast(a, x.Challenge.ExpiresAt))
		x.Lost = x.Lost || !a.Refusal
	}
	return c.typed(a)
}

func (c *Client) roundTrip(ctx context.Context, x *Call) (*Reply, error) {
	var stamp, requestID *string
	if x.signed() {
		stamp, requestID = &x.stamp, &x.Challenge.RequestID
	}
	req, err := x.Request(stamp, requestID)
	if err != nil {
		return nil, err
	}
	_, basic := c.token()
	req.Header.Set("Authorization", "Basic "+basic)

	ctx, cancel := context.WithTimeout(ctx, cmp.Or(x.Paced, RequestTimeout))
	defer cancel()
	sent := time.Now()
	resp, err := c.http.Do(req.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply := &Reply{Status: resp.StatusCode, header: resp.Header, took: Since(sent)}
	reply.Body, err = io.ReadAll(io.LimitReader(resp.Body, maxResponseSize+1)) // net/http has decompressed it.
	if err != nil && reply.Status/100 == 2 && !json.Valid(reply.Body) {
		return nil, err
	}
	return reply, nil
}

type networkError struct {
	text string
	err  error
}

func (e *networkError) Error() string { return e.text }
func (e *networkError) Unwrap() error { return e.err }

// hide removes what x's request had to keep secret.
func (c *Client) hide(x *Call, text string) string {
	secret, basic := c.token()
	for _, s := range []string{basic, secret, x.stamp} {
		if len(s) >= 8 { // A shorter one is a placeholder, and would match ordinary words.
			text = strings.ReplaceAll(text, s, "[redacted]")
		}
	}
	if x.Secret != "" {
		text = strings.ReplaceAll(text, x.Secret, "[redacted]")
	}
	return text
}

// Both is errors.Join on one line.
func Both(a, b error) error {
	if a != nil && b != nil {
		return fmt.Errorf("%w: %w", a, b)
	}
	if a != nil {
		return a
	}
	return b
}
