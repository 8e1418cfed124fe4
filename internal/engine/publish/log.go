package publish

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home/release"
)

// takeLog starts the draft's log from the released one and the folder's. With strict, a log.txt that is something else is an error.
func (d *draft) takeLog(ctx context.Context, strict bool) error {
	if d.log, d.logContinues = d.unreleasedLog(); d.logContinues {
		return nil
	}
	own, err := workdir.ReadFile(d.dir, colz.LogName)
	if err == nil && !colz.IsLog(own) {
		own, err = nil, workdir.Unrelated(d.dir, colz.LogName)
	}
	if strict && err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var released []byte
	if d.previous != nil && !d.isReleased(colz.LogName, chunk.SumOf(own)) {
		if released, err = d.previous.ReadFile(ctx, colz.LogName, release.MaxControlSize); err != nil {
			return err
		}
	}
	if d.log = workdir.MergeLog(released, own); len(bytes.TrimSpace(d.log)) == 0 {
		d.log = workdir.CreatedLine(d.manifest)
	}
	return nil
}

// unreleasedLog returns what the folder's log has after the released one, if it starts with that and goes on in UTF-8.
func (d *draft) unreleasedLog() (rest []byte, continues bool) {
	if d.previous == nil {
		return nil, false
	}
	released, _ := d.previous.Find(colz.LogName)
	file, size, err := workdir.Open(d.dir, colz.LogName)
	if err != nil {
		return nil, false
	}
	defer file.Close()
	if released.Size == 0 || size < released.Size {
		return nil, false
	}
	if size > released.Size || !d.isReleased(colz.LogName, d.source[colz.LogName]) {
		hash := sha256.New()
		if _, err := io.CopyN(hash, file, released.Size); err != nil || !d.isReleased(colz.LogName, chunk.Sum(hash.Sum(nil))) {
			return nil, false
		}
	}
	rest = make([]byte, 1+size-released.Size)
	if _, err := file.ReadAt(rest, released.Size-1); err != nil || rest[0] != '\n' || !utf8.Valid(rest) {
		return nil, false
	}
	return rest[1:], true
}

// logText is the draft's log, followed by more lines.
func (d *draft) logText(lines []colz.LogLine) controlText {
	return func(ctx context.Context, w io.Writer) error {
		if d.logContinues {
			if err := releasedText(d.previous, d.dir, colz.LogName)(ctx, w); err != nil {
				return err
			}
		}
		out := bufio.NewWriterSize(w, textBufferSize)
		_, _ = out.Write(d.log) // Flush returns any error
		if len(d.log) > 0 && len(lines) > 0 && !bytes.HasSuffix(d.log, []byte("\n")) {
			_ = out.WriteByte('\n')
		}
		for _, line := range lines {
			_, _ = out.WriteString(line.String())
			_ = out.WriteByte('\n')
		}
		return out.Flush()
	}
}

// unlogged leaves out the changes that the log ends with already, as it does after
// a version that was packed, or made by a lost database, and never released.
func (d *draft) unlogged(ctx context.Context) ([]colz.LogLine, error) {
	if d.previous == nil || !slices.ContainsFunc(d.lines, isContentLine) {
		return d.lines, nil
	}
	mentions := mentions{targets: map[string]bool{}}
	for _, line := range d.lines {
		mentions.targets[line.Target] = true
	}
	if err := d.logText(nil)(ctx, &mentions); err != nil {
		return nil, err
	}
	last := map[string]colz.LogLine{}
	for _, line := range colz.ParseLog(mentions.lines) {
		if isContentLine(line) {
			last[line.Target] = line
		}
	}
	return slices.DeleteFunc(slices.Clone(d.lines), func(line colz.LogLine) bool {
		known := last[line.Target]
		return isContentLine(line) && line.Action == known.Action && (line.Details == known.Details || line.Action == colz.ActionRemoved)
	}), nil
}

func isContentLine(line colz.LogLine) bool {
	return line.Action == colz.ActionAdded || line.Action == colz.ActionRemoved || (line.Action == colz.ActionUpdated && strings.HasPrefix(line.Details, "sha1: "))
}

// mentions keeps, of a log that is written to it, the lines that may be about some targets. That spares parsing it all.
type mentions struct {
	targets map[string]bool
	lines   []byte
	// last is where the unfinished line starts.
	last int
}

func (m *mentions) Write(p []byte) (int, error) {
	for part := range bytes.Lines(p) {
		if m.lines = append(m.lines, part...); part[len(part)-1] != '\n' {
			break
		}
		if target, plain := plainTarget(m.lines[m.last:]); plain && !m.targets[string(target)] {
			m.lines = m.lines[:m.last]
		}
		m.last = len(m.lines)
	}
	return len(p), nil
}

// plainTarget returns a line's target, if it can be told without parsing the line.
func plainTarget(line []byte) (target []byte, plain bool) {
	head, actor, _ := bytes.Cut(line, []byte(" by "))
	_, rest, _ := bytes.Cut(head, []byte("] "))
	_, target, found := bytes.Cut(rest, []byte(" "))
	return target, found && bytes.HasPrefix(actor, []byte("npub1")) && bytes.IndexByte(rest, '"') < 0 && utf8.Valid(target) &&
		bytes.IndexByte(bytes.TrimSpace(line), '\r') < 0
}
