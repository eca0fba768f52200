// Correct is the first step of go generate. It writes what package spec embeds: the
// two forms of the spec, of which the generator then reads the corrected one, and their
// revision. It also writes gen's package comment, which the generator cannot take from a spec.
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/gridsession/gridsession/internal/dev/openapi"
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
	corrected, _, err := openapi.Correct(project.Spec, project.Overlay, project.Lock)
	if err != nil {
		return err
	}
	doc, err := openapi.Parse(corrected)
	if err != nil {
		return err
	}
	comment := "// Code generated from " + openapi.OverlayFile + " by go generate. DO NOT EDIT.\n\n"
	for line := range strings.Lines(openapi.Text(doc, "info", "description")) {
		comment += strings.TrimSpace("// "+line) + "\n"
	}
	return errors.Join(
		write(openapi.PublishedFile, project.Spec),
		write(openapi.CorrectedFile, corrected),
		write(openapi.RevisionFile, []byte(project.Lock.Revision+"\n")),
		write("gen/doc.go", []byte(comment+"package gen\n")),
	)
}

func write(name string, data []byte) error {
	return errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, data, 0o644)) //nolint:gosec // Source files.
}
