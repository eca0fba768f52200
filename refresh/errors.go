package refresh

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Conditions to test for with errors.Is. docs/errors.md says what to do about each.
var (
	// ErrSessionEnded means that Grid does not know the session, or refused it
	// after its expiry. Only a new login helps.
	ErrSessionEnded = errors.New("the session has ended; log in again")

	// ErrInvalidInput means that a session, public key, challenge or stamp was
	// refused before any request. A relay can blame the device for it.
	ErrInvalidInput = errors.New("invalid input")

	// ErrPayloadRefused means that a challenge asked for something other than
	// this refresh. No stamp was made or sent.
	ErrPayloadRefused = errors.New("refused to sign the payload")

	// ErrProcessing means that Grid had not settled the signed request in time.
	ErrProcessing = errors.New("the refresh was still processing")

	// ErrUnusableSession means that Grid issued a session which fails our checks.
	// Do not retry in a loop: each session can evict one of the user's devices.
	ErrUnusableSession = errors.New("the new session is unusable")

	errUnauthorized = errors.New("likely causes are a wrong API token or a revoked session")
	errRedirect     = errors.New("redirects are not followed; check the base URL")
)

func invalid(err error) error { return fmt.Errorf("refresh: %w: %w", ErrInvalidInput, err) }

// Step is one of the two requests of a refresh.
type Step string

// The steps, in order.
const (
	StepBegin    Step = "begin"    // asks for a challenge
	StepComplete Step = "complete" // carries the stamp
)

// Error is an answer from Grid other than the one that the step needs.
type Error struct {
	Step       Step
	StatusCode int

	// Code and Message come from either of Grid's error shapes, made safe to
	// print and cut at 1 KiB. If the body has neither shape, Code is empty and
	// Message is the status text.
	Code, Message string

	// Details is the body's details object as sent. It is never nil.
	Details map[string]json.RawMessage

	// Date is Grid's clock when it answered, or zero if it did not say.
	Date time.Time

	// RetryAfter is how long Grid asked the caller to wait, or zero.
	RetryAfter time.Duration

	cause error
}

func (e *Error) Error() string {
	text := fmt.Sprintf("refresh: %s: Grid answered %s: %s", e.Step, strings.TrimSpace(strconv.Itoa(e.StatusCode)+" "+e.Code), e.Message)
	if e.cause != nil {
		text += ": " + printable(e.cause.Error())
	}
	return text
}

// Unwrap returns what the answer means, such as [ErrSessionEnded], or nil.
func (e *Error) Unwrap() error { return e.cause }

// newError reads an answer that may be anything at all. hide removes secrets
// that the server has echoed.
func newError(step Step, resp *http.Response, body []byte, hide func(string) string) *Error {
	// Not one of gen's types: an undeclared status has none, and a field of an
	// unexpected type must not cost us the others. Unmarshal fills what it can.
	var fields struct {
		Code, Reason, Message string
		Details               map[string]json.RawMessage
	}
	_ = json.Unmarshal([]byte(hide(string(body))), &fields)
	clean := func(s string) string {
		const limit = 1 << 10
		s = printable(hide(s))
		return strings.ToValidUTF8(s[:min(len(s), limit)], "")
	}
	e := &Error{
		Step:       step,
		StatusCode: resp.StatusCode,
		Code:       clean(fields.Code),
		Message:    clean(cmp.Or(fields.Reason, fields.Message, http.StatusText(resp.StatusCode), "unknown status")),
		Details:    fields.Details,
	}
	if e.Details == nil {
		e.Details = map[string]json.RawMessage{}
	}
	e.Date, _ = http.ParseTime(resp.Header.Get("Date"))

	after := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		e.RetryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		e.RetryAfter = max(0, at.Sub(cmp.Or(e.Date, time.Now()))) // The date is on Grid's clock.
	}
	return e
}

// meaning interprets a refusal of a session that expires at expiresAt.
func (e *Error) meaning(expiresAt time.Time) error {
	switch {
	case e.StatusCode == http.StatusNotFound && e.Code != "" && e.Code != "NOT_FOUND":
		return ErrSessionEnded
	case e.StatusCode == http.StatusNotFound: // A wrong URL must not log every user out.
		return errors.New("this is not Grid's answer for an unknown session; check the base URL")
	case e.StatusCode == http.StatusUnauthorized && !expiresAt.IsZero() && !e.Date.Before(expiresAt):
		return ErrSessionEnded
	case e.StatusCode == http.StatusUnauthorized:
		return errUnauthorized
	case e.StatusCode/100 == 3:
		return errRedirect
	}
	return nil
}

// printable replaces what could steer a terminal or forge a log line.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, s)
}
