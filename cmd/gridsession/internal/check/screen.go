package check

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gridsession/gridsession/internal/otp"
)

var (
	constantForm = regexp.MustCompile(`^[A-Z]+(_[A-Z]+[0-9]{0,3}){0,12}$`)
	nameForm     = regexp.MustCompile(`^[A-Za-z_]{1,40}[0-9]{0,3}$`)
)

// screen decides which of Grid's text may go into a report. That is only what has the
// form of a constant or of a member's name, which no key, stamp, id or address has, nor
// the one code that a check sends. An API token might, so it is looked for.
type screen struct{ secrets []string }

func newScreen(secrets ...string) screen {
	var s screen
	for _, secret := range secrets {
		if len(secret) >= 6 { // A shorter one is a placeholder, and would match ordinary names.
			s.secrets = append(s.secrets, strings.ToLower(secret))
		}
	}
	return s
}

// constant returns text if it looks like an enum's value, and otherwise "".
func (s screen) constant(text string) string {
	if len(text) > 100 || !constantForm.MatchString(text) || s.hasSecret(text) {
		return ""
	}
	return text
}

// name returns text if it looks like a member's name, and otherwise "?".
func (s screen) name(text string) string {
	if !nameForm.MatchString(text) || s.hasSecret(text) || mayBeLoginCode(text) {
		return "?"
	}
	return text
}

func (s screen) hasSecret(text string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc(s.secrets, func(secret string) bool { return strings.Contains(text, secret) })
}

// mayBeLoginCode reports whether text could be a code that Grid has sent to a user.
func mayBeLoginCode(text string) bool { return otp.IsCode(text) && text == strings.ToUpper(text) }
