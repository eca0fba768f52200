package main

import (
	"fmt"
	"strings"
)

// report is what a bump tells the maintainer.
type report struct {
	text    strings.Builder
	verbose bool
}

// section adds a heading and its first few lines, or nothing if it has none.
func (r *report) section(heading string, lines []string) {
	most := 6
	if r.verbose {
		most = len(lines)
	}
	if len(lines) > 0 {
		fmt.Fprintf(&r.text, "%s (%d):%s\n", heading, len(lines), list(lines, most))
	}
}

// changes is a section that says so when it is empty.
func (r *report) changes(heading string, lines []string) {
	if len(lines) == 0 {
		fmt.Fprintf(&r.text, "%s: none\n", heading)
	}
	r.section(heading, lines)
}

// list indents up to most lines under a heading.
func list(lines []string, most int) string {
	if len(lines) > most {
		lines = append(lines[:most:most], fmt.Sprintf("and %d more", len(lines)-most))
	}
	return "\n  " + strings.Join(lines, "\n  ")
}
