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
