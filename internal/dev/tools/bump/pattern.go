package main

import (
	"fmt"
	"regexp/syntax"
	"slices"
	"unicode"
)

// maxStatePairs bounds the search. Grid's patterns take a few hundred.
const maxStatePairs = 100_000

// includes reports whether the pattern wide matches every string that narrow does.
// If it cannot tell, it says no, so that the change is taken for a break.
//
// It runs both patterns side by side on every string at once, and looks for one
// that only narrow accepts. Strings that leave both in the same states fare alike
// from there on, so it follows only the first of them.
func includes(wide, narrow string) bool {
	w, wideOK := newAutomaton(wide)
	n, narrowOK := newAutomaton(narrow)
	if !wideOK || !narrowOK {
		return false
	}
	alphabet := slices.Compact(slices.Sorted(slices.Values(slices.Concat(w.edges(), n.edges()))))

	type pair struct {
		wide, narrow states
		where        syntax.EmptyOp
	}
	queue := []pair{{wide: w.start(), narrow: n.start(), where: syntax.EmptyBeginText}}
	seen := map[string]bool{}
	for ; len(queue) > 0 && len(seen) < maxStatePairs; queue = queue[1:] {
		at := queue[0]
		if n.accepts(at.narrow, at.where) && !w.accepts(at.wide, at.where) {
			return false
		}
		for _, r := range alphabet {
			next := pair{wide: w.step(at.wide, at.where, r), narrow: n.step(at.narrow, at.where, r)}
			if key := fmt.Sprint(next); !seen[key] {
				seen[key] = true
				queue = append(queue, next)
			}
		}
	}
	return len(queue) == 0
}

// automaton is a compiled pattern, and states are the instructions that it may be at.
type (
	automaton struct{ prog *syntax.Prog }
	states    []uint32
)

// newAutomaton fails for a pattern that Go cannot compile, or that has a word
// boundary or an anchor for lines.
func newAutomaton(pattern string) (automaton, bool) {
	// A pattern in a schema matches anywhere, unless it has anchors.
	parsed, err := syntax.Parse(`(?s:.*)(?:`+pattern+`)(?s:.*)`, syntax.Perl)
	if err != nil {
		return automaton{}, false
	}
	prog, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return automaton{}, false
	}

	unsupported := slices.ContainsFunc(prog.Inst, func(inst syntax.Inst) bool {
		return inst.Op == syntax.InstEmptyWidth && inst.Arg&^uint32(syntax.EmptyBeginText|syntax.EmptyEndText) != 0
	})
	return automaton{prog}, !unsupported
}

func (a automaton) start() states { return states{uint32(a.prog.Start)} } //nolint:gosec // An index.

// edges returns the characters at which the pattern's behaviour may change. Each
// stands for all the characters up to the next.
func (a automaton) edges() []rune {
	edges := []rune{0}
	for _, inst := range a.prog.Inst {
		for _, r := range inst.Rune {
			edges = append(edges, r, r+1)
			for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
				edges = append(edges, other, other+1)
			}
		}
	}
	return slices.DeleteFunc(edges, func(r rune) bool { return r > unicode.MaxRune })
}

func (a automaton) step(from states, where syntax.EmptyOp, r rune) states {
	var next states
	for _, inst := range a.reach(from, where) {
		if inst.Op != syntax.InstMatch && inst.MatchRune(r) {
			next = append(next, inst.Out)
		}
	}
	slices.Sort(next)
	return slices.Compact(next)
}

func (a automaton) accepts(from states, where syntax.EmptyOp) bool {
	return slices.ContainsFunc(a.reach(from, where|syntax.EmptyEndText), func(inst syntax.Inst) bool {
		return inst.Op == syntax.InstMatch
	})
}

// reach follows the instructions that read no character. where has the anchors that hold.
func (a automaton) reach(from states, where syntax.EmptyOp) []syntax.Inst {
	var reached []syntax.Inst
	visited := map[uint32]bool{}
	for pending := slices.Clone(from); len(pending) > 0; pending = pending[1:] {
		if visited[pending[0]] {
			continue
		}
		visited[pending[0]] = true

		switch inst := a.prog.Inst[pending[0]]; inst.Op {
		case syntax.InstAlt, syntax.InstAltMatch:
			pending = append(pending, inst.Out, inst.Arg)
		case syntax.InstCapture, syntax.InstNop:
			pending = append(pending, inst.Out)
		case syntax.InstEmptyWidth:
			if inst.Arg&^uint32(where) == 0 {
				pending = append(pending, inst.Out)
			}
		default:
			reached = append(reached, inst)
		}
	}
	return reached
}
