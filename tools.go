//go:build tools

package gridsession

// Importing the generator fixes its version in go.mod.
import _ "github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen"
