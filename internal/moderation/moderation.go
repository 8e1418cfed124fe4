// Package moderation asks a command of the curator's choosing about a submission.
package moderation

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/shell"
)

const (
	maxOutput = 4 << 10
	// pipeGrace is how long a child that the command left behind may hold its output open.
	pipeGrace = time.Second
)

// A Request is what the command reads, as JSON, from its standard input.
type Request struct {
	ID         string `json:"id"`
	Collection string `json:"collection"`
	Submitter  string `json:"submitter"`
	Message    string `json:"message"`
	Files      []File `json:"files"`
	// Dir holds the content and nothing else.
	Dir string `json:"dir"`
}

// A File is one change. A removal has no content.
type File struct {
	Op      string `json:"op"`
	Path    string `json:"path"`
	Size    int64  `json:"size"`
	SHA256  string `json:"sha256,omitempty"`
	Content string `json:"content,omitempty"` // where it lies on this machine
}

// Outcome is the first word that the command prints.
type Outcome string

// The outcomes.
const (
	Pass   Outcome = "pass"
	Flag   Outcome = "flag"
	Reject Outcome = "reject"
)

// An Answer is an outcome and the words after it.
type Answer struct {
	Outcome Outcome
	Reason  string
}

// Ask runs command in the system's shell, in colz's home. Nothing that a submitter wrote is in
// its arguments, its environment or the names of the files. It fails unless the
// command exits with 0 in time and prints an outcome.
func Ask(ctx context.Context, homeDir, command string, limit time.Duration, request Request) (Answer, error) {
	input, err := json.Marshal(request)
	if err != nil {
		return Answer{}, err
	}
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var stdout, stderr head
	process := shell.Command(limited, command)
	// Not the current folder, which may be a collection in which a submitter has planted a program or its configuration.
	process.Dir = homeDir
	process.Env = shell.Environment("COLZ_HOME="+homeDir, "COLZ_SUBMISSION_ID="+request.ID, "COLZ_SUBMISSION_DIR="+request.Dir, "COLZ_SUBMITTER="+request.Submitter)
	process.Stdin, process.Stdout, process.Stderr, process.WaitDelay = bytes.NewReader(input), &stdout, &stderr, pipeGrace
	switch err := process.Run(); {
	case err == nil:
		return parse(stdout.String())
	case ctx.Err() != nil:
		return Answer{}, ctx.Err()
	case limited.Err() != nil:
		return Answer{}, fmt.Errorf("the moderation command gave no answer within %s (the setting moderation-timeout)", limit)
	default:
		return Answer{}, fmt.Errorf("the moderation command failed: %s", strings.TrimSuffix(err.Error()+": "+firstLine(stderr.String()), ": "))
	}
}

func parse(output string) (Answer, error) {
	line := firstLine(output)
	word, reason := line, ""
	if end := strings.IndexAny(line, " \t:"); end >= 0 {
		word, reason = line[:end], strings.TrimLeft(line[end:], " \t:")
	}
	outcome := Outcome(strings.ToLower(word))
	if outcome != Pass && outcome != Flag && outcome != Reject {
		return Answer{}, fmt.Errorf("the moderation command must print pass, flag or reject first, and printed %.80q", line)
	}
	return Answer{outcome, cmp.Or(reason, "the moderation command gave no reason")}, nil
}

func firstLine(output string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(output), "\n")
	return strings.TrimSpace(strings.ToValidUTF8(line, "?"))
}

// A head keeps the start of what is written to it.
type head struct{ strings.Builder }

func (h *head) Write(p []byte) (int, error) {
	h.Builder.Write(p[:min(len(p), maxOutput-h.Len())])
	return len(p), nil
}
