// Notice ends make test. It says if the tests that need PostgreSQL were skipped,
// which go test does only with -v.
package main

import (
	"fmt"

	"github.com/gridsession/gridsession/internal/dev/pgtest"
)

func main() { fmt.Print(pgtest.Skipped()) }
