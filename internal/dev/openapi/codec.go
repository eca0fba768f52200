package openapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// misread matches strings that some YAML reader takes for another type. Our own
// quotes only what it would misread itself, which leaves out YAML 1.1's forms and
// any number too large for 64 bits, such as a signature in hex.
var misread = regexp.MustCompile(`^(?i:` + strings.Join([]string{
	`y|n|yes|no|on|off`,                    // booleans, and Norway's country code
	`[-+]?0(x[0-9a-f_]+|o[0-7_]+|b[01_]+)`, // integers in other bases
	`[-+]?([0-9][0-9_]*(:[0-5]?[0-9])*(\.[0-9_]*)?|\.[0-9_]+)(e[-+]?[0-9]+)?`, // decimal and base-60 numbers
	`[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}([t ].*)?`,                                 // timestamps
	`=|<<`, // keys with a meaning of their own
}, "|") + `)$`)

// Parse reads a YAML or JSON mapping into a tree that keeps no trace of how it
// was written: no comments, aliases, quoting or number styles.
func Parse(data []byte) (*yaml.Node, error) {
	if json.Valid(data) {
		data = jsonEscapes.ReplaceAllFunc(data, yamlEscape)
	}
	var doc yaml.Node
	if err := yaml.Unmarshal(data, &doc); err != nil {
		return nil, err
	}
	if len(doc.Content) == 0 || doc.Content[0].Kind != yaml.MappingNode {
		return nil, errors.New("not a YAML or JSON mapping")
	}
	// Decoding refuses duplicate keys and runaway aliases, which a tree allows.
	if _, err := queryable(&doc); err != nil {
		return nil, err
	}
	return normalize(doc.Content[0]), nil
}

// jsonEscapes matches what JSON allows and the YAML reader does not. It takes
// an escaped backslash as well, so as not to start a match in the middle of one.
var jsonEscapes = regexp.MustCompile(`\\\\|\\/|\\u[dD][89abAB][[:xdigit:]]{2}\\u[[:xdigit:]]{4}|\t`)

func yamlEscape(match []byte) []byte {
	var s string
	if json.Unmarshal([]byte(`"`+string(match)+`"`), &s) != nil {
		return []byte(" ") // A tab, which JSON has only between tokens.
	}
	quoted := strconv.QuoteToASCII(s)
	return []byte(quoted[1 : len(quoted)-1])
}

func normalize(n *yaml.Node) *yaml.Node {
	switch n.Kind {
	case yaml.AliasNode:
		return normalize(n.Alias)
	case yaml.MappingNode:
		out := Mapping()
		for key, value := range Members(n) {
			if key != "<<" {
				Set(out, normalize(value), key)
				continue
			}
			merged := normalize(value)
			for _, source := range append([]*yaml.Node{merged}, sequence(merged)...) {
				for key, value := range Members(source) {
					if Get(out, key) == nil {
						Set(out, value, key)
					}
				}
			}
		}
		return out
	case yaml.SequenceNode:
		out := &yaml.Node{Kind: n.Kind, Tag: "!!seq"}
		for _, item := range n.Content {
			out.Content = append(out.Content, normalize(item))
		}
		return out
	default:
		return normalizeScalar(n)
	}
}

func normalizeScalar(n *yaml.Node) *yaml.Node {
	value := n.Value
	switch n.ShortTag() {
	case "!!null":
		value = "null"
	case "!!float":
		if f, err := strconv.ParseFloat(value, 64); err == nil {
			value = strconv.FormatFloat(f, 'f', -1, 64)
		}
	case "!!int", "!!bool":
	default: // A timestamp too: OpenAPI has only JSON's types.
		return String(value)
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Value: value}
}

// sequence returns the items of n, or none if n is not a sequence.
func sequence(n *yaml.Node) []*yaml.Node {
	if n == nil || n.Kind != yaml.SequenceNode {
		return nil
	}
	return n.Content
}

// Encode sorts doc and writes it as YAML, under a one-line comment.
func Encode(doc *yaml.Node, comment string) ([]byte, error) {
	sortKeys(doc)
	out := bytes.NewBufferString("# " + comment + "\n")
	enc := yaml.NewEncoder(out)
	enc.SetIndent(2)
	if err := errors.Join(enc.Encode(doc), enc.Close()); err != nil {
		return nil, fmt.Errorf("writing YAML: %w", err)
	}
	return out.Bytes(), nil
}
