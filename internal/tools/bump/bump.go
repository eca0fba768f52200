package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gridsession/gridsession/internal/openapi"
	"github.com/gridsession/gridsession/internal/textfile"
	"github.com/gridsession/gridsession/internal/tools/goapi"
)

// bump is one run of make bump.
type bump struct {
	root, source string
	operations   []string // to add to gen
	internal     []string // to add to internal/authgen
	accept       bool

	report   report
	breaking []string
}

func (b *bump) run(ctx context.Context) error {
	before, err := openapi.ReadProject(b.root)
	if err != nil {
		return err
	}
	after, err := b.vendor(before)
	if err != nil {
		return fmt.Errorf("cannot use %s: %w", b.source, err)
	}
	fmt.Fprintf(&b.report.text, "Source: version %s, SHA-256 %s\n", after.Lock.Version, after.Lock.SHA256)
	if after.Lock.Retired, err = b.compareSpecs(before, after); err != nil {
		return err
	}

	stage, err := newStage(b.root)
	if err != nil {
		return err
	}
	defer stage.remove() //nolint:errcheck // A leftover in the temporary directory harms nothing.
	err = b.try(ctx, stage, after)
	b.report.section("BREAKING", b.breaking)
	if err != nil {
		return err
	}
	if len(b.breaking) > 0 && !b.accept {
		return errors.New("breaking changes; absorb them in overlay.yaml, or run again with ACCEPT_BREAKING=1")
	}
	changed, err := stage.install(b.root)
	if err != nil {
		return err
	}
	b.report.changes("Files changed", changed)
	return nil
}

// vendor returns the project as it would be with the source's contract.
func (b *bump) vendor(p openapi.Project) (openapi.Project, error) {
	data, err := textfile.Read(b.source, maxSource)
	if err != nil {
		return p, err
	}
	source, err := parseSource(data)
	if err != nil {
		return p, err
	}
	p.Lock.Version = openapi.Text(source, "info", "version")
	p.Lock.SHA256 = fmt.Sprintf("%x", sha256.Sum256(data))
	p.Lock.Operations = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.Lock.Operations, b.operations))))
	if kept, err := graft(source, p.Spec, p.Lock.Internal); err != nil {
		return p, err
	} else if kept {
		b.report.section("Not in the source, and kept as vendored", p.Lock.Internal)
	}
	p.Lock.Internal = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.Lock.Internal, b.internal))))
	p.Spec, err = extract(source, slices.Concat(p.Lock.Operations, p.Lock.Internal))
	return p, err
}

// compareSpecs reports the changes on the wire and the state of the overlay.
// It returns the retired enum values, this revision's included.
func (b *bump) compareSpecs(before, after openapi.Project) (openapi.Enums, error) {
	published, _, err := wireChanges(before.Spec, after.Spec)
	if err != nil {
		return nil, err
	}
	b.report.changes("Changes on the wire", published)

	// Whether a change breaks is judged with the corrections applied, since
	// that is what the client was built from. It is no break for upstream to
	// document what the service has done all along. The old side is read from
	// disk because overlay.yaml may already be edited to suit the new one.
	old, err := textfile.Read(b.root+"/"+openapi.CorrectedFile, maxSource)
	if err != nil {
		return nil, err
	}
	corrected, outcome, err := openapi.Correct(after.Spec, after.Overlay, after.Lock)
	if err != nil {
		return nil, err
	}
	b.report.changes("Corrections that upstream has caught up with", outcome.Adopted)
	b.report.section("Optional overlay targets that have vanished", outcome.Unused)
	if _, b.breaking, err = wireChanges(old, corrected); err != nil {
		return nil, err
	}

	retired, err := withdrawn(old, corrected)
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, path := range slices.Sorted(maps.Keys(retired)) {
		lines = append(lines, path+": "+strings.Join(retired[path], ", "))
	}
	b.report.section("Enums that lost values, whose constants gen keeps", lines)
	for path, values := range before.Lock.Retired {
		retired[path] = slices.Concat(values, retired[path])
	}
	return retired, nil
}

// try generates, builds and checks the project in the stage.
func (b *bump) try(ctx context.Context, stage stage, p openapi.Project) error {
	lock, err := json.MarshalIndent(p.Lock, "", "  ")
	if err != nil {
		return err
	}
	if err := errors.Join(stage.write(openapi.SpecFile, p.Spec), stage.write(openapi.LockFile, append(lock, '\n'))); err != nil {
		return err
	}
	if err := stage.run(ctx, "generate", "."); err != nil {
		return fmt.Errorf("the generator failed: %w", err)
	}
	// gen may now import more of the generator's runtime. Tidying can need the
	// network, so its failure counts only if the build fails too.
	tidyErr := errors.Join(stage.run(ctx, "mod", "tidy"), stage.run(ctx, "-C", toolsDir, "mod", "tidy"))
	if err := stage.run(ctx, "vet", "./..."); err != nil {
		return fmt.Errorf("the code does not build: %w", errors.Join(err, tidyErr))
	}
	compatible, breaking, err := goapi.Compare(b.root, stage.dir)
	if err != nil {
		return err
	}
	b.report.changes("Changes in the Go API", slices.Concat(breaking, compatible))
	b.breaking = append(b.breaking, slices.DeleteFunc(breaking, isNewOperation)...)

	if err := stage.run(ctx, "test", "./contract"); err != nil {
		b.breaking = slices.Insert(b.breaking, 0, "the contract tests fail: "+err.Error())
	}
	return ctx.Err()
}

// isNewOperation recognises the methods that an operation adds to the generated
// interfaces. Whoever asks for it with OPS has chosen that change to their own
// gen; make apidiff, which guards our releases, allows no such thing.
func isNewOperation(change string) bool {
	return strings.HasSuffix(change, ": added") &&
		(strings.HasPrefix(change, "gen.ClientInterface.") || strings.HasPrefix(change, "gen.ClientWithResponsesInterface."))
}
