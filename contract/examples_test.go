package contract_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/dev/fixture"
)

// example is an example from the spec, beside its schema and its generated type.
type example struct {
	where  string
	json   json.RawMessage
	schema *openapi3.Schema
	goType reflect.Type
}

func TestEveryExampleRoundTrips(t *testing.T) {
	checked, flawed := 0, 0
	for path, item := range correctedSpec.Paths.Map() {
		for _, operation := range item.Operations() {
			for _, e := range examplesOf(t, path, item, operation) {
				value := reflect.New(e.goType)
				err := json.Unmarshal(e.json, value.Interface())
				back := fixture.Must(json.Marshal(value.Interface()))
				if err == nil && bytes.Equal(canonical(back), canonical(e.json)) {
					checked++
				} else if flaw := flawOf(e.schema, e.json); flaw != "" && operation.OperationID != refreshID {
					flawed++
					t.Logf("%s: upstream's example is at fault: %s", e.where, flaw)
				} else {
					t.Errorf("%s: %s came back from %v as %s, %v", e.where, e.json, e.goType, back, err)
				}
			}
		}
	}
	t.Logf("%d examples round-trip; %d contradict their own schema", checked, flawed)
	if checked == 0 {
		t.Error("found no examples")
	}
}

// canonical orders members and rewrites numbers.
func canonical(data []byte) []byte {
	var wrapper openapi3.Example
	if err := json.Unmarshal(data, &wrapper.Value); err != nil {
		panic(err)
	}
	return fixture.Must(json.Marshal(wrapper.Value))
}

// flawOf says how an example contradicts its schema, if it does. No faithful
// type could then carry it.
func flawOf(schema *openapi3.Schema, data json.RawMessage) string {
	var wrapper openapi3.Example
	_ = json.Unmarshal(data, &wrapper.Value)
	if err := schema.VisitJSON(wrapper.Value); err != nil {
		return strings.SplitN(err.Error(), "\n", 2)[0]
	}
	return undeclared(schema, data)
}

func undeclared(schema *openapi3.Schema, data json.RawMessage) string {
	var items []json.RawMessage
	if json.Unmarshal(data, &items) == nil && schema.Items != nil {
		for _, item := range items {
			if flaw := undeclared(schema.Items.Value, item); flaw != "" {
				return flaw
			}
		}
	}
	var members map[string]json.RawMessage
	if declared := properties(schema); json.Unmarshal(data, &members) == nil && len(declared) > 0 {
		for name, member := range members {
			if declared[name] == nil {
				return "it has the undeclared member " + name
			}
			if flaw := undeclared(declared[name].Value, member); flaw != "" {
				return flaw
			}
		}
	}
	return ""
}

func properties(schema *openapi3.Schema) openapi3.Schemas {
	all := openapi3.Schemas{}
	for _, part := range schema.AllOf {
		maps.Copy(all, properties(part.Value))
	}
	maps.Copy(all, schema.Properties)
	return all
}

// collector walks the spec and the generated types side by side.
type collector struct {
	examples []example
	seen     map[*openapi3.Schema]bool
}

func examplesOf(t *testing.T, path string, item *openapi3.PathItem, operation *openapi3.Operation) []example {
	t.Helper()
	c, id := collector{seen: map[*openapi3.Schema]bool{}}, operation.OperationID
	client := reflect.TypeFor[*gen.ClientWithResponses]()
	if !slices.Contains(operation.Tags, "public") {
		client = reflect.TypeFor[*authgen.ClientWithResponses]()
	}
	call := method(client, id+"WithResponse") // takes a JSON body, or none
	if call == nil {
		call = method(client, id+"WithBodyWithResponse")
	}
	if call == nil {
		t.Fatalf("gen has no method for %s", id)
	}

	// The arguments are the receiver, the context, the path's parameters in
	// order, a struct of the other parameters, and the body.
	for _, ref := range slices.Concat(item.Parameters, operation.Parameters) {
		p := ref.Value
		before, _, inPath := strings.Cut(path, "{"+p.Name+"}")
		goType := call.In(2 + strings.Count(before, "{"))
		if !inPath {
			goType = field(goType, p.Name)
		}
		c.add(id+" "+p.Name, &openapi3.MediaType{Schema: p.Schema, Example: p.Example, Examples: p.Examples}, goType)
	}
	if body := operation.RequestBody; body != nil {
		c.add(id+" request", body.Value.Content["application/json"], call.In(call.NumIn()-2))
	}
	for status, response := range operation.Responses.Map() {
		if f, ok := call.Out(0).Elem().FieldByNameFunc(func(name string) bool { return strings.EqualFold(name, "JSON"+status) }); ok {
			c.add(id+" "+status, response.Value.Content["application/json"], f.Type)
		}
	}
	return c.examples
}

func (c *collector) add(where string, media *openapi3.MediaType, goType reflect.Type) {
	if media == nil || media.Schema == nil || goType == nil {
		return
	}
	schema := media.Schema.Value
	values := []*openapi3.Example{openapi3.NewExample(media.Example)}
	for _, named := range media.Examples {
		values = append(values, named.Value)
	}
	first := !c.seen[schema]
	if c.seen[schema] = true; first {
		for _, value := range append(slices.Clone(schema.Examples), schema.Example) {
			values = append(values, openapi3.NewExample(value))
		}
	}
	for _, e := range values {
		if e.Value != nil {
			c.examples = append(c.examples, example{where, fixture.Must(json.Marshal(e.Value)), schema, goType})
		}
	}
	if first {
		c.descend(where, schema, goType)
	}
}

func (c *collector) descend(where string, schema *openapi3.Schema, goType reflect.Type) {
	for goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	for name, property := range schema.Properties {
		c.add(where+"."+name, &openapi3.MediaType{Schema: property}, field(goType, name))
	}
	for _, part := range schema.AllOf { // Its own example would lack the other parts' fields.
		c.descend(where, part.Value, goType)
	}
	for _, variant := range slices.Concat(schema.OneOf, schema.AnyOf) {
		name := variant.Ref[strings.LastIndex(variant.Ref, "/")+1:]
		if as := method(goType, "As"+name); as != nil {
			c.add(fmt.Sprintf("%s(%s)", where, name), &openapi3.MediaType{Schema: variant}, as.Out(0))
		}
	}
	if goType.Kind() == reflect.Slice {
		c.add(where+"[]", &openapi3.MediaType{Schema: schema.Items}, goType.Elem())
	}
}

func method(on reflect.Type, name string) reflect.Type {
	name = strings.NewReplacer("_", "", "-", "").Replace(name)
	for m := range on.Methods() {
		if strings.EqualFold(m.Name, name) {
			return m.Type
		}
	}
	return nil
}

func field(of reflect.Type, jsonName string) reflect.Type {
	for of.Kind() == reflect.Pointer {
		of = of.Elem()
	}
	if of.Kind() == reflect.Struct {
		for f := range of.Fields() {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name == jsonName {
				return f.Type
			}
		}
	}
	return nil
}
