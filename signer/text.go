package signer

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"strings"
	"unicode"
	"unicode/utf16"
)

// decodeText converts UTF-16 to UTF-8. A key is ASCII, so in UTF-16 every
// other byte is zero, which shows the byte order with or without a mark.
func decodeText(data []byte) string {
	zero := bytes.IndexByte(data, 0)
	if zero < 0 || len(data)%2 != 0 {
		return string(data)
	}
	var order binary.ByteOrder = binary.LittleEndian
	if zero%2 == 0 {
		order = binary.BigEndian
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

// trim removes surrounding space and invisible characters, such as a
// byte-order mark or what a paste from a web page brings along.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// stringMembers returns the members of one JSON object, with "" for a value
// that is not a string. Unlike json.Unmarshal, it matches names exactly and
// refuses a name that comes twice, so no other reader can see other values.
func stringMembers(data []byte) (map[string]string, error) {
	dec := json.NewDecoder(bytes.NewReader(data))
	if open, _ := dec.Token(); open != json.Delim('{') || !json.Valid(data) {
		return nil, errors.New("not one valid JSON object")
	}
	members := map[string]string{}
	for dec.More() {
		token, _ := dec.Token() // The JSON is valid.
		name, _ := token.(string)
		if _, seen := members[name]; seen {
			return nil, errors.New("the JSON has a member twice")
		}
		var value string
		_ = dec.Decode(&value) // It skips a value of another type.
		members[name] = value
	}
	return members, nil
}
