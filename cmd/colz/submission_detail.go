package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/submissions"
)

// previewLines keeps a file's start to a screenful. A diff is shown whole.
const previewLines = 20

func (c *cli) showSubmission(ctx context.Context, a *app.App, prefix string) error {
	detail, err := a.Submission(ctx, prefix)
	if err != nil {
		return err
	}
	return printResult(c.console, detail, func() { c.printDetail(detail) })
}

func (c *cli) saveSubmission(ctx context.Context, a *app.App, prefix, dir string) error {
	saved, err := a.SaveSubmission(ctx, prefix, dir)
	if err != nil {
		return err
	}
	return printResult(c.console, saved, func() {
		for _, file := range saved {
			c.Printf("%s", file.File)
		}
		c.Notef("Saved %s", plaintext.Count(len(saved), "file"))
	})
}

func (c *cli) printDetail(d *review.Detail) {
	rows := [][]string{
		{"Submission", d.ID},
		{"Status", strings.TrimSuffix(string(d.Status)+": "+standing(d.Summary), ": ")},
		{"Decided by", strings.Join(d.Reviewers, " ")},
		{"Collection", d.Collection},
		{"From", strings.TrimSpace(d.Submitter + " " + d.Name)},
		{"Record", fmt.Sprintf("%d accepted, %d rejected", d.Accepted, d.Rejected)},
		{"Sent", d.Created.Local().Format(time.DateTime)},
	}
	c.Table(slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" }))
	c.printQuoted(d.Message)
	for _, file := range d.Files {
		c.Printf("")
		c.printOffered(file)
	}
}

// printQuoted marks each line of a stranger's text, so that none can pass for colz's.
func (c *cli) printQuoted(text string) {
	if text = strings.TrimRight(plaintext.Block(text), "\n"); text != "" {
		c.PrintBlock("  | " + strings.ReplaceAll(text, "\n", "\n  | "))
	}
}

var checkWords = map[review.Check]string{review.Verified: "hashes match", review.Mismatch: "DOES NOT MATCH ITS HASHES", review.Unchecked: "hashes unchecked"}

func (c *cli) printOffered(f review.File) {
	if f.Op == submissions.Remove {
		c.Printf("remove %s", f.Path)
	} else {
		c.Printf("%s %s (%s, %s)", f.Op, f.Path, plaintext.Bytes(f.Size), checkWords[f.Check])
	}
	for _, row := range [][2]string{{"conflict", f.Conflict}, {"title", f.Title}, {"description", f.Description}, {"tags", strings.Join(f.Tags, ", ")}} {
		if row[1] != "" {
			c.Printf("  %s: %s", row[0], row[1])
		}
	}
	if f.Preview != nil {
		c.printPreview(f)
	}
}

func (c *cli) printPreview(f review.File) {
	p := f.Preview
	for _, duplicate := range p.Duplicates {
		if duplicate.Exact {
			c.Printf("  same as: %s", duplicate.Path)
		} else {
			c.Printf("  similar to: %s (TLSH distance %d)", duplicate.Path, duplicate.Distance)
		}
	}
	if caption := p.Caption(); caption != "" {
		c.Printf("  %s", caption)
	}
	for _, field := range p.Details() {
		c.printQuoted(field.Label + ": " + plaintext.Line(field.Value))
	}
	lines := slices.Collect(strings.Lines(p.Contents()))
	c.printQuoted(cmp.Or(p.Diff, strings.Join(lines[:min(len(lines), previewLines)], "")))
	if p.Truncated || p.Diff == "" && len(lines) > previewLines {
		c.Printf("  (cut short)")
	}
}
