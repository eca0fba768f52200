package check

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/refresh"
)

// finding is an error in our own words.
type finding string

func (f finding) Error() string { return string(f) }

// explain says what kind of error err is, and quotes nothing of it.
func explain(err error) string {
	var parts []string
	if f, ok := errors.AsType[finding](err); ok {
		parts = append(parts, string(f))
	}
	if e, ok := errors.AsType[*refresh.Error](err); ok {
		parts = append(parts, fmt.Sprintf("the %s request got %s", e.Step, answer{status: e.StatusCode, code: constant(e.Code)}))
		if e.StatusCode == http.StatusUnauthorized && e.Step == refresh.StepBegin {
			parts = append(parts, "check the API token")
		}
	}

	for _, kind := range []error{
		refresh.ErrPayloadRefused, refresh.ErrUnusableSession, refresh.ErrProcessing, refresh.ErrInvalidInput, auth.ErrUntrustedBundle,
		wire.ErrNoAnswer, wire.ErrNotJSON, context.Canceled, context.DeadlineExceeded,
	} {
		if errors.Is(err, kind) {
			parts = append(parts, kind.Error())
		}
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		parts = append(parts, "the TLS certificate is not trusted")
	}
	return cmp.Or(strings.Join(parts, "; "), "no reply came, or the request could not be made")
}

// payloadShape is a payload without its values.
type payloadShape struct {
	Activity string   `json:"activity"` // its type, or JWT
	Members  []string `json:"members"`
}

var (
	constantForm = regexp.MustCompile(`^[A-Z]+(_[A-Z]+[0-9]{0,3}){0,12}$`)
	memberForm   = regexp.MustCompile(`^[A-Za-z_]{1,40}[0-9]{0,3}$`)
)

// constant returns s if it looks like an enum's value, and not like data.
func constant(s string) string {
	if len(s) > 100 || !constantForm.MatchString(s) {
		return ""
	}
	return s
}

// textAt returns the string at a violation's path, such as $.data[2].type, or "".
func textAt(value json.RawMessage, path string) string {
	for key := range strings.FieldsFuncSeq(path, func(r rune) bool { return strings.ContainsRune("$.[]", r) }) {
		var members map[string]json.RawMessage
		var items []json.RawMessage
		index, err := strconv.Atoi(key)
		switch {
		case json.Unmarshal(value, &members) == nil:
			value = members[key]
		case json.Unmarshal(value, &items) == nil && err == nil && index < len(items):
			value = items[index]
		default:
			return ""
		}
	}

	var text string
	_ = json.Unmarshal(value, &text) // Anything else leaves it empty.
	return text
}

// shapeOf reads laxly, since the payload may be one that we have refused.
func shapeOf(payload string) payloadShape {
	var typed struct{ Type string }
	data := []byte(payload)
	if parts := strings.Split(payload, "."); len(parts) == 3 && !json.Valid(data) {
		data, _ = base64.RawURLEncoding.DecodeString(strings.TrimRight(parts[1], "="))
		typed.Type = "JWT"
	} else {
		_ = json.Unmarshal(data, &typed)
	}
	members := memberNames(data, "", 3)
	return payloadShape{cmp.Or(constant(typed.Type), "unrecognised"), members[:min(len(members), 50)]}
}

func memberNames(data []byte, prefix string, depth int) []string {
	var members map[string]json.RawMessage
	names := []string{}
	if depth == 0 || json.Unmarshal(data, &members) != nil {
		return names
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		path := prefix + "?"
		if memberForm.MatchString(name) {
			path = prefix + name
		}
		names = append(names, path)
		names = append(names, memberNames(members[name], path+".", depth-1)...)
	}
	return names
}
