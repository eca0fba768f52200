// Package payload decides what may be signed. A session key also approves
// transfers and wallet exports, so each check reads a payload strictly, and
// refuses whatever another parser could read differently.
package payload

import (
	"bytes"
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/gridsession/gridsession/internal/reason"
)

// A payload has about 300 bytes and two levels.
const (
	maxSize  = 16 << 10
	maxDepth = 16
)

var errTooLarge = reason.New("it is larger than the limit of 16 KiB")

// Value is as much of a JSON value as the checks read.
type Value struct {
	IsString bool
	Text     string           // of a string
	Members  map[string]Value // of an object
	Items    []Value          // of an array
}

// Parse reads one JSON object with no duplicate member at any depth.
func Parse(data []byte) (Value, error) {
	if len(data) > maxSize {
		return Value{}, errTooLarge
	}
	if !utf8.Valid(data) || !json.Valid(data) {
		return Value{}, reason.New("it is not valid JSON, or data trails it")
	}

	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	v, err := parseValue(dec, maxDepth)
	if err != nil {
		return Value{}, err
	}
	if v.Members == nil {
		return Value{}, reason.New("it is not a JSON object")
	}
	return v, nil
}

// parseValue reads tokens, because json.Unmarshal ignores case and lets the
// last duplicate win, and so can see another key than Turnkey does.
func parseValue(dec *json.Decoder, depth int) (Value, error) {
	token, err := dec.Token()
	if err != nil {
		return Value{}, err
	}
	bracket, nested := token.(json.Delim)
	if !nested {
		text, isString := token.(string) // No check reads a number, a boolean or null.
		return Value{IsString: isString, Text: text}, nil
	}

	if depth == 0 {
		return Value{}, reason.New("it is nested too deeply")
	}
	if bracket == '{' {
		return parseObject(dec, depth-1)
	}
	return parseArray(dec, depth-1)
}

func parseObject(dec *json.Decoder, depth int) (Value, error) {
	members := map[string]Value{}
	for dec.More() {
		name, err := parseValue(dec, depth) // Its escapes are undone, so they hide no duplicate.
		if err != nil {
			return Value{}, err
		}
		if _, seen := members[name.Text]; seen {
			return Value{}, reason.Naming("it has a duplicate member %q", name.Text)
		}

		members[name.Text], err = parseValue(dec, depth)
		if err != nil {
			return Value{}, err
		}
	}

	_, err := dec.Token() // the closing brace
	return Value{Members: members}, err
}

func parseArray(dec *json.Decoder, depth int) (Value, error) {
	var items []Value
	for dec.More() {
		item, err := parseValue(dec, depth)
		if err != nil {
			return Value{}, err
		}
		items = append(items, item)
	}

	_, err := dec.Token() // the closing bracket
	return Value{Items: items}, err
}

// spelledOnce fails if v has a member that some parser could take for name.
func (v Value) spelledOnce(name string) error {
	for other := range v.Members {
		if Respells(other, name) {
			return reason.Naming("it has %q, another spelling of %q", other, name)
		}
	}
	return nil
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// Respells reports whether some parser could take other for name: Go's ignores
// case, and protobuf's also reads snake_case.
func Respells(other, name string) bool {
	return other != name && strings.EqualFold(separators.Replace(other), separators.Replace(name))
}
