// Correct is the first step of go generate. It writes the two forms of the
// spec that package spec embeds; the generator then reads the corrected one.
package main

import (
	"errors"
	"log"
	"os"

	"github.com/gridsession/gridsession/internal/openapi"
)

func main() {
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	project, err := openapi.ReadProject(".")
	if err != nil {
		return err
	}
	corrected, _, err := openapi.Correct(project.Spec, project.Overlay, project.Lock.Retired)
	if err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(openapi.PublishedFile, project.Spec, 0o644), //nolint:gosec // Source files.
		os.WriteFile(openapi.CorrectedFile, corrected, 0o644),    //nolint:gosec // Source files.
	)
}
