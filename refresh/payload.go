package refresh

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/gridsession/gridsession/signer"
)

// A payload has about 300 bytes and two levels.
const (
	maxPayloadSize  = 16 << 10
	maxPayloadDepth = 16
)

// keyParameter lists the Turnkey activities that refresh a session, each with
// the parameter that names the key which gets it.
var keyParameter = map[string]string{
	"ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2": "targetPublicKey",
	"ACTIVITY_TYPE_STAMP_LOGIN":                  "publicKey",
}

// CheckPayload returns nil if payload asks for a session for clientKey. Signing
// anything else could approve a transfer or a wallet export. Any error is an
// [ErrPayloadRefused].
//
// The payload must be one JSON object of up to 16 KiB, of the type
// ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2 or ACTIVITY_TYPE_STAMP_LOGIN, that
// names clientKey. Since parsers disagree on them, it may have no duplicate
// member and no second spelling of a checked one. Other parameters pass.
func CheckPayload(payload []byte, clientKey signer.PublicKey) error {
	return checkPayload(payload, clientKey, nil)
}

// checkPayload lets custom, if set, judge a well-formed payload.
func checkPayload(payload []byte, clientKey signer.PublicKey, custom func([]byte, signer.PublicKey) error) error {
	activity, err := parsePayload(payload)
	switch {
	case err != nil:
	case custom != nil:
		err = custom(payload, clientKey)
	default:
		err = checkActivity(activity, clientKey)
	}
	if err == nil || errors.Is(err, ErrPayloadRefused) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrPayloadRefused, err)
}

func checkActivity(activity value, clientKey signer.PublicKey) error {
	kind := activity.members["type"].text
	name, known := keyParameter[kind]
	if !known {
		return fmt.Errorf("the activity %.80q is not a session refresh", kind)
	}
	parameters := activity.members["parameters"]
	if err := parameters.spelledOnce(name); err != nil {
		return err
	}
	named := parameters.members[name].text
	if named == "" || !strings.EqualFold(named, clientKey.Compressed()) && !strings.EqualFold(named, clientKey.Uncompressed()) {
		return fmt.Errorf("parameters.%s is not the key that we sent", name)
	}
	return nil
}

// value is as much of a JSON value as the check reads.
type value struct {
	text    string           // of a string
	members map[string]value // of an object
}

func parsePayload(payload []byte) (value, error) {
	if len(payload) > maxPayloadSize {
		return value{}, errors.New("it is larger than the limit of 16 KiB")
	}
	if !utf8.Valid(payload) || !json.Valid(payload) {
		return value{}, errors.New("it is not valid JSON, or data trails it")
	}
	dec := json.NewDecoder(bytes.NewReader(payload))
	dec.UseNumber()
	activity, err := parseValue(dec, maxPayloadDepth)
	if err != nil {
		return value{}, err
	}
	if activity.members == nil {
		return value{}, errors.New("it is not a JSON object")
	}
	return activity, errors.Join(activity.spelledOnce("type"), activity.spelledOnce("parameters"))
}

// parseValue reads tokens, because json.Unmarshal ignores case and lets the
// last duplicate win, and so can see another key than Turnkey does.
func parseValue(dec *json.Decoder, depth int) (v value, err error) {
	token, err := dec.Token()
	if _, nested := token.(json.Delim); err != nil || !nested {
		v.text, _ = token.(string)
		return v, err
	}
	if depth == 0 {
		return v, errors.New("it is nested too deeply")
	}
	if token == json.Delim('{') {
		v.members = map[string]value{}
	}
	for dec.More() {
		item, err := parseValue(dec, depth-1)
		if err != nil {
			return v, err
		}
		if v.members == nil {
			continue
		}
		name := item.text // with its escapes undone
		if _, seen := v.members[name]; seen {
			return v, fmt.Errorf("it has a duplicate member %.80q", name)
		}
		if v.members[name], err = parseValue(dec, depth-1); err != nil {
			return v, err
		}
	}
	_, err = dec.Token() // the closing bracket
	return v, err
}

func (v value) spelledOnce(name string) error {
	for other := range v.members {
		if respells(other, name) {
			return fmt.Errorf("it has %.80q, another spelling of %s", other, name)
		}
	}
	return nil
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// respells reports whether some parser could take other for name: Go's ignores
// case, and protobuf's also reads snake_case.
func respells(other, name string) bool {
	return other != name && strings.EqualFold(separators.Replace(other), name)
}
