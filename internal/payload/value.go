// Package payload decides what may be signed. A session key also approves
// transfers and wallet exports, so each check reads a payload strictly, and
// refuses whatever another parser could read differently.
package payload

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// A payload has about 300 bytes and two levels.
const (
	maxSize  = 16 << 10
	maxDepth = 16
)

var errTooLarge = errors.New("it is larger than the limit of 16 KiB")

// Value is as much of a JSON value as the checks read.
type Value struct {
	Text    string           // of a string
	Members map[string]Value // of an object
	Items   []Value          // of an array
}

// Parse reads one JSON object with no duplicate member at any depth.
func Parse(data []byte) (Value, error) {
	if len(data) > maxSize {
		return Value{}, errTooLarge
	}
	if !utf8.Valid(data) || !json.Valid(data) {
		return Value{}, errors.New("it is not valid JSON, or data trails it")
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	v, err := parseValue(dec, maxDepth)
	if err == nil && v.Members == nil {
		err = errors.New("it is not a JSON object")
	}
	return v, err
}

// parseValue reads tokens, because json.Unmarshal ignores case and lets the
// last duplicate win, and so can see another key than Turnkey does.
func parseValue(dec *json.Decoder, depth int) (v Value, err error) {
	token, err := dec.Token()
	if _, nested := token.(json.Delim); err != nil || !nested {
		v.Text, _ = token.(string)
		return v, err
	}
	if depth == 0 {
		return v, errors.New("it is nested too deeply")
	}
	if token == json.Delim('{') {
		v.Members = map[string]Value{}
	}
	for dec.More() {
		item, err := parseValue(dec, depth-1)
		if err != nil {
			return v, err
		}
		if v.Members == nil {
			v.Items = append(v.Items, item)
			continue
		}
		name := item.Text // with its escapes undone
		if _, seen := v.Members[name]; seen {
			return v, fmt.Errorf("it has a duplicate member %.80q", name)
		}
		if v.Members[name], err = parseValue(dec, depth-1); err != nil {
			return v, err
		}
	}
	_, err = dec.Token() // the closing bracket
	return v, err
}

func (v Value) spelledOnce(name string) error {
	for other := range v.Members {
		if Respells(other, name) {
			return fmt.Errorf("it has %.80q, another spelling of %s", other, name)
		}
	}
	return nil
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// Respells reports whether some parser could take other for name: Go's ignores
// case, and protobuf's also reads snake_case.
func Respells(other, name string) bool {
	return other != name && strings.EqualFold(separators.Replace(other), name)
}
