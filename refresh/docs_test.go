package refresh_test

import (
	"os"
	"strings"
	"testing"

	"github.com/gridsession/gridsession/internal/dev/fixture"
)

func TestReadmeShowsTheCheckedExample(t *testing.T) {
	_, example, _ := strings.Cut(string(fixture.Must(os.ReadFile("example_test.go"))), "func Example() {\n")
	example, _, found := strings.Cut(example, "\t// Output:")
	if !found || !strings.Contains(string(fixture.Must(os.ReadFile("../README.md"))), "func main() {\n"+example+"}\n") {
		t.Error("the README's program is not the body of Example")
	}
}

func TestTheSigningPageShowsTheCheckedExamples(t *testing.T) {
	source := string(fixture.Must(os.ReadFile("example_signing_test.go")))
	page := string(fixture.Must(os.ReadFile("../docs/signing.md")))

	blocks := strings.Split(page, "```go\n")[1:]
	for _, block := range blocks {
		code, _, _ := strings.Cut(block, "```")
		if !strings.Contains(source, code) {
			t.Errorf("the examples do not have this code:\n%s", code)
		}
	}
	if len(blocks) != 2 {
		t.Errorf("the page has %d examples", len(blocks))
	}
}
