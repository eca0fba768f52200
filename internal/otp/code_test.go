package otp

import (
	"testing"
	"unicode"
)

func TestClean(t *testing.T) {
	for typed, want := range map[string]string{
		"٠١٢٣٤٥٦٧٨٩":            "0123456789", // Arabic-Indic
		"۰۱۲۳۴۵۶۷۸۹":            "0123456789", // Persian
		"०१२३४५६७८९":            "0123456789", // Devanagari
		"๙๘๗-๖๕๔":               "987654",     // Thai
		"𝟎𝟗𝟘𝟡𝟶𝟿":                "090909",     // three of the five sets that are neighbours
		"ＡＢｃ　１２３":               "ABc123",
		"\u200f١٢٣ ٤٥٦\u200e\n": "123456",
		"12³Ⅳ五⑥":                "12³Ⅳ五⑥", // These are numbers, but not decimal digits.
	} {
		if got := Clean(typed); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestEverySetOfDigitsCountsFromZeroToNine(t *testing.T) {
	seen := 0
	for r := range unicode.MaxRune {
		if !unicode.IsDigit(r) {
			continue
		}
		if got, want := Clean(string(r)), string(rune('0'+seen%10)); got != want {
			t.Errorf("%U: got %q, want %q", r, got, want)
		}
		seen++
	}
	if seen < 600 {
		t.Errorf("only %d digits were tried", seen)
	}
}
