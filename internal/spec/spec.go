// Package spec embeds Grid's contract. go generate writes both files.
package spec

import _ "embed" // for go:embed

var (
	// Published is a copy of openapi.yml, which go:embed cannot reach from here.
	//
	//go:embed published.yml
	Published string

	// Corrected is Published with overlay.yaml applied.
	//
	//go:embed corrected.yml
	Corrected string
)
