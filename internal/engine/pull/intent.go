package pull

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// An intent lists the contents that unfinished runs may have put at each path.
// Without it, their files would pass for the subscriber's own after a crash.
type intent map[string][]chunk.Sum

func (s *stage) readIntent() intent {
	found := intent{}
	file, _, err := fsx.OpenRegular(s.intentPath())
	if err != nil {
		return found
	}
	defer file.Close()
	data, _ := io.ReadAll(file)
	for record := range bytes.SplitSeq(data, []byte{0}) {
		hash, path, _ := bytes.Cut(record, []byte{' '})
		if sum, err := chunk.ParseSum(string(hash)); err == nil {
			found[string(path)] = append(found[string(path)], sum)
		}
	}
	return found
}

func (s *stage) appendIntent(wants []*want) error {
	file, err := os.OpenFile(s.intentPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 64<<10)
	for _, w := range wants {
		// The separator leads, so that a record torn by a crash cannot swallow the next.
		_, _ = out.WriteString("\x00" + w.entry.Hashes.SHA256 + " " + w.entry.Path) // Flush reports the error
	}
	return errors.Join(out.Flush(), file.Close())
}
