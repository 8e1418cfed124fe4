package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A row is one line of the table.
type row struct {
	table  string
	title  string
	format func(float64) string
	target target
}

// A target bounds colz's figure. The zero target bounds nothing.
type target struct {
	relation string // "≤" or "≥"
	limit    float64
	peer     string // if set, limit is a multiple of this tool's figure
}

func atMost(limit float64) target  { return target{relation: "≤", limit: limit} }
func atLeast(limit float64) target { return target{relation: "≥", limit: limit} }

func (t target) times(peer string) target {
	t.peer = peer
	return t
}

func (t target) verdict(value float64) string {
	if t.relation == "≤" && value <= t.limit || t.relation == "≥" && value >= t.limit {
		return "met"
	}
	return "**missed**"
}

// A sample is one measurement.
type sample struct {
	value    float64
	requests int
}

type cell struct {
	row  *row
	tool string
}

// A report gathers samples and prints their medians.
type report struct {
	tools   []string
	samples map[cell][]sample
	failed  []string
}

func (r *report) add(to *row, tool string, s sample) {
	if r.samples == nil {
		r.samples = map[cell][]sample{}
	}
	r.samples[cell{to, tool}] = append(r.samples[cell{to, tool}], s)
}

// repeat has a tool's samples of one row stand in another too.
func (r *report) repeat(from, to *row, tool string) {
	for _, s := range r.samples[cell{from, tool}] {
		r.add(to, tool, s)
	}
}

// median takes the higher of two middle samples.
func (r *report) median(of *row, tool string) (sample, bool) {
	samples := r.samples[cell{of, tool}]
	if len(samples) == 0 {
		return sample{}, false
	}
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.value, b.value) })
	return samples[len(samples)/2], true
}

func (r *report) markdown() string {
	var tables []string
	for _, name := range allTables {
		if table := r.table(name); table != "" {
			tables = append(tables, table)
		}
	}
	if len(r.failed) > 0 {
		tables = append(tables, fmt.Sprintf("**Failed, so figures are missing:** %s.\n", strings.Join(r.failed, ", ")))
	}
	return strings.Join(tables, "\n")
}

// table leaves out the rows and the tools that have no figure in it.
func (r *report) table(name string) string {
	measured := func(of *row, tool string) bool { return of.table == name && len(r.samples[cell{of, tool}]) > 0 }
	tools := slices.DeleteFunc(slices.Clone(r.tools), func(tool string) bool {
		return !slices.ContainsFunc(allRows, func(of *row) bool { return measured(of, tool) })
	})
	if len(tools) == 0 {
		return ""
	}
	var out strings.Builder
	line := func(cells ...string) { out.WriteString("| " + strings.Join(cells, " | ") + " |\n") }
	line(slices.Concat([]string{name}, tools, []string{"target", "result"})...)
	line(slices.Concat([]string{"---"}, slices.Repeat([]string{"--:"}, len(tools)), []string{"---", "---"})...)
	for _, row := range allRows {
		if slices.ContainsFunc(tools, func(tool string) bool { return measured(row, tool) }) {
			goal, result := r.judge(row)
			line(slices.Concat([]string{row.title}, r.figures(row, tools), []string{goal, result})...)
		}
	}
	return out.String()
}

func (r *report) figures(of *row, tools []string) []string {
	figures := make([]string, len(tools))
	for i, tool := range tools {
		s, ok := r.median(of, tool)
		if ok {
			figures[i] = of.format(s.value)
		}
		if s.requests > 0 {
			figures[i] += fmt.Sprintf(" (%d)", s.requests)
		}
	}
	return figures
}

func (r *report) judge(of *row) (goal, result string) {
	t := of.target
	if t.relation == "" {
		return "", ""
	}
	ours, measured := r.median(of, "colz")
	result = "not measured"
	if t.peer == "" {
		if measured {
			result = t.verdict(ours.value)
		}
		return t.relation + " " + of.format(t.limit), result
	}
	if theirs, ok := r.median(of, t.peer); ok && measured {
		ratio := ours.value / theirs.value
		result = t.verdict(ratio) + ": " + formatFactor(ratio)
	}
	return fmt.Sprintf("%s %s %s", t.relation, formatFactor(t.limit), t.peer), result
}

// formatCount keeps two decimals of small numbers, and fewer of larger ones.
func formatCount(n float64) string {
	scale := 100.0
	switch size := math.Abs(n); {
	case size >= 100:
		scale = 1
	case size >= 10:
		scale = 10
	}
	return strconv.FormatFloat(math.Round(n*scale)/scale, 'f', -1, 64)
}

func formatBytes(n float64) string {
	if n >= 10*gB {
		return formatCount(n/gB) + " GB"
	}
	if n >= mB {
		return formatCount(n/mB) + " MB"
	}
	return formatCount(n/kB) + " KB"
}

func formatSeconds(n float64) string { return formatCount(n) + " s" }
func formatSpeed(n float64) string   { return formatBytes(n) + "/s" }
func formatFactor(n float64) string  { return formatCount(n) + " ×" }
func formatPercent(n float64) string { return formatCount(n) + "%" }
