package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
)

// These are package refresh's, which documents them.
var (
	ErrSessionEnded    = errors.New("the session has ended; log in again")
	ErrInvalidInput    = errors.New("invalid input")
	ErrProcessing      = errors.New("the request was still processing")
	ErrUnusableSession = errors.New("the new session is unusable")
)

// ErrUnauthorized is the 401 that Grid gives for several causes alike.
var ErrUnauthorized = errors.New("likely causes are a wrong API token or a revoked session")

// Invalid returns an [ErrInvalidInput] of the operation op.
func Invalid(op string, err error) error { return fmt.Errorf("%s: %w: %w", op, ErrInvalidInput, err) }

// Answer is a reply other than the one that a call needs.
// refresh.Error documents the fields that they share.
type Answer struct {
	Op, Step      string
	StatusCode    int
	Code, Message string
	Details       map[string]json.RawMessage
	Date          time.Time
	RetryAfter    time.Duration
	Cause         error

	// Refusal says that Grid itself turned the request down: the status is a 4xx,
	// and the body has Grid's shape. No other answer is a verdict on anything.
	Refusal bool
}

var gridCode = regexp.MustCompile(`^[A-Z][A-Z0-9_]*$`)

// newAnswer reads a reply that may be anything at all. hide removes secrets that
// the server has echoed.
func newAnswer(r *Reply, hide func(string) string) *Answer {
	// Not one of gen's types: an undeclared status has none, and a field of an
	// unexpected type must not cost us the others. Unmarshal fills what it can.
	var fields struct {
		Code, Reason, Message string
		Details               map[string]json.RawMessage
	}
	_ = json.Unmarshal([]byte(hide(string(r.Body))), &fields)
	clean := func(s string) string {
		const limit = 1 << 10
		s = Printable(hide(s))
		return strings.ToValidUTF8(s[:min(len(s), limit)], "")
	}
	text := cmp.Or(fields.Reason, fields.Message)
	a := &Answer{
		StatusCode: r.Status,
		Code:       clean(fields.Code),
		Message:    clean(cmp.Or(text, http.StatusText(r.Status), "unknown status")),
		Details:    fields.Details,
		Date:       r.date(),
		Refusal:    r.Status/100 == 4 && r.Status != http.StatusRequestTimeout && gridCode.MatchString(fields.Code) && text != "",
	}
	if a.Details == nil {
		a.Details = map[string]json.RawMessage{}
	}
	after := r.header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		a.RetryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		a.RetryAfter = max(0, at.Sub(cmp.Or(a.Date, time.Now()))) // The date is on the server's clock.
	}
	return a
}

// Is reports whether Grid itself refused the request, with that status and one of codes.
func (a *Answer) Is(status int, codes ...string) bool {
	return a != nil && a.Refusal && a.StatusCode == status && slices.Contains(codes, a.Code)
}

// InvalidInput reports whether this is the 400 that a key of the wrong form gets.
func (a *Answer) InvalidInput() bool {
	return a.Is(http.StatusBadRequest, string(gen.Error400CodeInvalidInput))
}

// noSuchSession reports whether a 404 speaks of the session. Grid's other codes
// are about other things, and any gateway may say NOT_FOUND. The June page has no
// code for a session, so there it is a reference.
func (a *Answer) noSuchSession() bool {
	return a.Is(http.StatusNotFound, string(gen.Error404CodeSessionNotFound), string(gen.Error404CodeReferenceNotFound))
}

// mayBeSpent reports whether Grid would answer so for a Request-Id that is spent or has lapsed.
func (a *Answer) mayBeSpent() bool {
	unauthorized := a.Refusal && a.StatusCode == http.StatusUnauthorized
	return unauthorized || a.Is(http.StatusNotFound, string(gen.Error404CodeRequestNotFound))
}

// meaning interprets an error status, or returns nil.
func (c *Client) meaning(x *Call, a *Answer) error {
	var explanation error
	if x.Explain != nil && a.Refusal {
		explanation = x.Explain(a)
	}
	knownCode := a.Refusal && gen.Error404Code(a.Code).Valid() && a.Code != string(gen.Error404CodeNotFound)

	switch {
	case a.noSuchSession() && x.NamesSession, a.Refusal && c.datedPast(a, x.Expiry):
		return Both(explanation, ErrSessionEnded)
	case explanation != nil:
		return explanation
	case a.StatusCode/100 == 3:
		return errors.New("redirects are not followed; check the base URL")
	case a.StatusCode == http.StatusNotFound && !knownCode:
		return errors.New("this is not Grid's answer for an unknown id; check the base URL")
	case a.StatusCode == http.StatusNotFound && x.NamesSession:
		return errors.New("this 404 is not about the session, which may be alive")
	case a.StatusCode != http.StatusUnauthorized:
		return nil
	case !a.Refusal:
		return errors.New("this is not Grid's shape of error; check the base URL, and any proxy")
	case a.Code == string(gen.Error401CodeWalletSignatureMissing), a.Code == string(gen.Error401CodeRequestIDMissing):
		return errors.New("the stamp or its Request-Id did not arrive; check for a proxy that drops headers")
	case strings.HasPrefix(a.Code, "WALLET_SIGNATURE_"):
		return errors.New("the stamp was refused; check that the key is this session's, and that it signed this challenge")
	case x.signed() && c.datedPast(a, x.Challenge.ExpiresAt):
		return errors.New("the challenge had expired")
	case x.Lost:
		return fmt.Errorf("an earlier reply was lost, so the Request-Id may be spent; other %w", ErrUnauthorized)
	case !x.NamesSession && !x.signed():
		return errors.New("check the API token")
	}
	return ErrUnauthorized
}

// datedPast reports whether the answer came at or after t on Grid's clock.
// The local clock never decides.
func (c *Client) datedPast(a *Answer, t time.Time) bool {
	at, known := a.Date, true
	if at.IsZero() {
		at, known = c.Clock.Read()
	}
	return known && !t.IsZero() && !at.Before(t)
}
