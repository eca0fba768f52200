package reason

import (
	"errors"
	"strings"
	"testing"
)

func TestWordsAndQuotationsStayApart(t *testing.T) {
	err := Quoting("it is for %q, not %q", "a\n%q", strings.Repeat("b", 100))
	if want := `it is for "a\n%q", not "` + strings.Repeat("b", 80) + `"`; err.Error() != want {
		t.Errorf("got %s", err)
	}

	hide := func(string) string { return "?" }
	for want, err := range map[string]error{"it is for ?, not ?": err, "100%q ours": New("100%q ours")} {
		if r, ok := errors.AsType[*Error](err); !ok || r.Text(hide) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
