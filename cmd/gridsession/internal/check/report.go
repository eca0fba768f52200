package check

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/gridsession/gridsession/contract"
)

// Report is what a check has found. It can go into a bug report, so it is built from our
// own words, statuses, and names that look like names: never from an id, or from any
// text of Grid's.
type Report struct {
	OK         bool                       `json:"ok"`
	Steps      []*step                    `json:"steps"`
	Findings   map[string]json.RawMessage `json:"findings"` // null if not settled
	Violations []violation                `json:"violations"`

	// NewValues are enum values that the spec lacks. Grid may add them at any time.
	NewValues []violation `json:"newValues"`
}

type step struct {
	Name    string        `json:"name"`
	Result  string        `json:"result"`
	Detail  string        `json:"detail,omitzero"`
	Payload *payloadShape `json:"refusedPayload,omitzero"`
}

const passed, failed, skipped = "ok", "FAILED", "skipped"

type violation struct {
	Step      string `json:"step"`
	Operation string `json:"operation"`
	In        string `json:"in"`
	Status    int    `json:"status,omitzero"`
	Path      string `json:"path,omitzero"`
	Rule      string `json:"rule"`
	Value     string `json:"value,omitzero"` // of an enum, if it looks like one
}

// questions are the findings, in the order of the table.
var questions = []struct{ name, words string }{
	{"targetBundlePassesPin", "the target bundle passes the pin"},
	{"loginPayload", "the login's payload"},
	{"loginKeySigns", "the login's key signs"},
	{"clientHeldFlowWorks", "the client-held flow works"},
	{"compressedActivity", "compressed key: the activity"},
	{"compressedSealedKey", "compressed key: a sealed key comes back"},
	{"compressedKeySigns", "compressed key: the new key signs"},
	{"sealedFlowWorks", "the sealed flow works"},
	{"uncompressedActivity", "uncompressed key: the activity"},
	{"uncompressedSealedKey", "uncompressed key: a sealed key comes back"},
	{"uncompressedKeySigns", "uncompressed key: the new key signs"},
	{"oldSessionSurvives", "the old session survives a refresh"},
	{"refreshResend", "a refresh, re-sent after its success"},
	{"revokeResend", "a revocation, re-sent after its success"},
	{"anotherSessionCanRevoke", "one session can revoke another"},
	{"revokedSessionRefresh", "refreshing a revoked session"},
	{"revokedSessionRevoke", "revoking a revoked session"},
}

func newReport() *Report {
	r := &Report{Findings: map[string]json.RawMessage{}, Violations: []violation{}, NewValues: []violation{}}
	for _, q := range questions {
		r.Findings[q.name] = nil
	}
	return r
}

// beginStep adds a step, which counts as skipped until its result is set.
func (r *Report) beginStep(name string) *step {
	r.Steps = append(r.Steps, &step{Name: name, Result: skipped})
	return r.currentStep()
}

func (r *Report) currentStep() *step { return r.Steps[len(r.Steps)-1] }

func (r *Report) conclude() {
	allPassed := !slices.ContainsFunc(r.Steps, func(s *step) bool { return s.Result != passed })
	r.OK = allPassed && len(r.Violations) == 0
}

func (r *Report) settled(name string) bool { return r.Findings[name] != nil }

// found and foundText keep the first answer to a question.
func (r *Report) found(name string, yes bool) { r.settle(name, strconv.FormatBool(yes)) }
func (r *Report) foundText(name, text string) { r.settle(name, strconv.Quote(text)) }

func (r *Report) settle(name, value string) {
	if !r.settled(name) {
		r.Findings[name] = json.RawMessage(value)
	}
}

// violated records the violations of one request and its reply, whose body is given.
func (r *Report) violated(violations []*contract.Violation, body []byte) {
	for _, v := range violations {
		found := violation{
			Step:      r.currentStep().Name,
			Operation: v.Operation,
			In:        v.In,
			Status:    v.Status,
			Path:      v.Path,
			Rule:      v.Rule,
		}
		if v.In == "response" && v.Rule == "enum" {
			found.Value = constant(textAt(body, v.Path))
			r.NewValues = appendOnce(r.NewValues, found)
		} else {
			r.Violations = appendOnce(r.Violations, found)
		}
	}
}

func appendOnce(list []violation, v violation) []violation {
	if slices.Contains(list, v) {
		return list
	}
	return append(list, v)
}

// WriteTable writes the report for a person to read.
func (r *Report) WriteTable(w io.Writer) error {
	var text strings.Builder
	text.WriteString("STEP\tRESULT\n")
	for _, s := range r.Steps {
		fmt.Fprintf(&text, "%s\t%s\n", s.Name, strings.TrimSuffix(s.Result+": "+s.Detail, ": "))
		if s.Payload != nil {
			fmt.Fprintf(&text, "\tit was %s, with %s\n", s.Payload.Activity, cmp.Or(strings.Join(s.Payload.Members, ", "), "no members"))
		}
	}

	text.WriteString("\nQUESTION\tFOUND\n")
	words := map[string]string{"true": "yes", "false": "no", "": "not settled"}
	for _, q := range questions {
		value := string(r.Findings[q.name])
		fmt.Fprintf(&text, "%s\t%s\n", q.words, cmp.Or(words[value], strings.Trim(value, `"`)))
	}

	printViolations(&text, "ENUM VALUES THAT THE SPEC LACKS", r.NewValues)
	printViolations(&text, "VIOLATIONS OF THE SPEC", r.Violations)

	table := tabwriter.NewWriter(w, 44, 0, 2, ' ', 0)
	_, err := table.Write([]byte(text.String()))
	return errors.Join(err, table.Flush())
}

func printViolations(text *strings.Builder, heading string, violations []violation) {
	fmt.Fprintf(text, "\n%s\t%d\n", heading, len(violations))
	for _, v := range violations {
		original := contract.Violation{Operation: v.Operation, In: v.In, Status: v.Status, Path: v.Path, Rule: v.Rule}
		line := strings.TrimPrefix(original.Error(), "contract: ") + " " + v.Value
		fmt.Fprintf(text, "%s\t%s\n", v.Step, strings.TrimSpace(line))
	}
}
