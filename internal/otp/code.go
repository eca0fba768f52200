package otp

import (
	"regexp"
	"strings"
	"unicode"
)

// CodeRule says in words what [IsCode] accepts.
const CodeRule = "a code has 6 to 9 digits or letters"

var codeForm = regexp.MustCompile(`^[0-9A-Za-z]{6,9}$`)

// IsCode reports whether text has the form of one of Turnkey's codes.
func IsCode(text string) bool { return codeForm.MatchString(text) }

// Clean returns the code that a person meant by what they typed or pasted.
func Clean(typed string) string { return strings.Map(cleanRune, typed) }

func cleanRune(r rune) rune {
	switch {
	case unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf):
		return -1 // It is a space, a hyphen, or an invisible mark that came with a paste.
	case unicode.IsDigit(r):
		return '0' + digitValue(r)
	case r >= 'Ａ' && r <= 'ｚ':
		return r - 'Ａ' + 'A' // East Asian keyboards type letters in full width.
	}
	return r
}

// digitValue returns the value of a decimal digit of any script. Unicode gives each set
// of digits ten code points in a row, from zero to nine, and some sets are neighbours.
func digitValue(digit rune) rune {
	first := digit
	for unicode.IsDigit(first - 1) {
		first--
	}
	return (digit - first) % 10
}
