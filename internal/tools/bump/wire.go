package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/oasdiff/oasdiff/checker"
	"github.com/oasdiff/oasdiff/diff"
	"github.com/oasdiff/oasdiff/flatten/allof"
	"github.com/oasdiff/oasdiff/load"

	"github.com/gridsession/gridsession/internal/openapi"
)

// levels departs from oasdiff's ratings where Grid's policy does.
var levels = map[string]checker.Level{
	// Grid adds enum values without a new version, and gen passes them through.
	checker.ResponsePropertyEnumValueAddedId:          checker.INFO,
	checker.ResponseWriteOnlyPropertyEnumValueAddedId: checker.INFO,
	checker.ResponseMediaTypeEnumValueAddedId:         checker.INFO,
}

// wireChanges lists what oasdiff finds between two specs, and the part of that
// which breaks a client.
func wireChanges(before, after []byte) (all, breaking []string, err error) {
	var specs [2]*load.SpecInfo
	for i, data := range [][]byte{before, after} {
		doc, err := openapi3.NewLoader().LoadFromData(data)
		if err != nil {
			return nil, nil, fmt.Errorf("not valid OpenAPI: %w", err)
		}
		// oasdiff only warns of a change inside an allOf, which is where
		// AuthSession keeps every field. Some of Grid's other schemas contradict
		// themselves and cannot be merged, so go one by one and leave those.
		_ = doc.WalkSchemas(func(_ string, schema *openapi3.SchemaRef) error {
			if merged, err := allof.Merge(*schema); err == nil {
				*schema.Value = *merged // in place, since every $ref to it shares the value
			}
			return openapi3.SkipSubtree
		})
		specs[i] = &load.SpecInfo{Spec: doc}
	}
	difference, sources, err := diff.GetWithOperationsSourcesMap(diff.NewConfig(), specs[0], specs[1])
	if err != nil {
		return nil, nil, fmt.Errorf("oasdiff: %w", err)
	}
	config := checker.NewConfig(checker.GetAllChecks(), checker.WithSeverityLevels(levels))
	for _, change := range checker.CheckBackwardCompatibilityUntilLevel(config, difference, sources, checker.INFO) {
		line := strings.TrimPrefix(change.GetOperationId()+": "+change.GetUncolorizedText(checker.NewDefaultLocalizer()), ": ")
		all = append(all, line)
		if change.GetLevel() == checker.ERR {
			breaking = append(breaking, line)
		}
	}
	// oasdiff does not rate servers, and the path of Grid's holds the API version.
	if difference != nil && difference.ServersDiff != nil {
		for _, url := range difference.ServersDiff.Deleted {
			line := "removed the server " + url
			all, breaking = append(all, line), append(breaking, line)
		}
	}
	return all, breaking, nil
}

// withdrawn returns the values that are gone from enums which both specs have.
func withdrawn(before, after []byte) (openapi.Enums, error) {
	var enums [2]openapi.Enums
	for i, data := range [][]byte{before, after} {
		doc, err := openapi.Parse(data)
		if err != nil {
			return nil, err
		}
		enums[i] = openapi.EnumsOf(doc)
	}
	gone := openapi.Enums{}
	for path, kept := range enums[1] {
		for _, value := range enums[0][path] {
			if !slices.Contains(kept, value) {
				gone[path] = append(gone[path], value)
			}
		}
	}
	return gone, nil
}
