// Package verify checks archives, folders and the store by reading every byte.
package verify

import (
	"context"
	"errors"
	"io/fs"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/release"
)

// A Report lists what is wrong with one version.
type Report struct {
	OK       bool           `json:"ok"`
	Title    string         `json:"title"`
	Version  string         `json:"version"`
	TreeHash string         `json:"tree_hash"`
	Files    int            `json:"files"`
	Problems []folders.Note `json:"problems"`
	// Curator and Address are set for an archive that a signed announcement vouches for.
	Curator string `json:"curator,omitempty"`
	Address string `json:"address,omitempty"`
	// Released is the version that a repair had to make.
	Released string `json:"released,omitempty"`
	// Repaired counts the files and blobs that a repair has restored.
	Repaired int `json:"repaired,omitempty"`
	// Warnings are differences that are no damage.
	Warnings []folders.Note `json:"warnings"`
}

func newReport(manifest *colz.Manifest, tree *colz.Tree) *Report {
	report := &Report{
		OK: true, Title: manifest.Collection.Title, Version: manifest.Collection.Version, TreeHash: tree.RootHash,
		Problems: []folders.Note{}, Warnings: []folders.Note{},
	}
	for range tree.Files() {
		report.Files++
	}
	return report
}

// Add records a problem.
func (r *Report) Add(problems ...folders.Note) {
	r.Problems = append(r.Problems, problems...)
	r.OK = len(r.Problems) == 0
}

// Archive checks a .colz file against its own tree, and its author against claim. One that cannot be opened is an error.
func Archive(ctx context.Context, path string, claim Claim) (*Report, error) {
	r, err := release.OpenZipFile(ctx, path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	report := newReport(r.Manifest, r.Tree)
	for _, problem := range r.Zip().Verify(ctx) {
		note := folders.Note{Kind: folders.Failed, Path: problem.Path, Detail: problem.Err.Error()}
		if errors.Is(problem.Err, fs.ErrNotExist) {
			note.Kind = folders.Missing
		}
		report.Add(note)
	}
	report.proveAuthor(ctx, r, path, claim)
	return report, ctx.Err()
}
