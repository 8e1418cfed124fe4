package pull

import (
	"context"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/home"
)

// Records reads an inventory in the order of its paths, until visit fails.
type Records func(visit func(path string, record home.FileRecord) error) error

func recordsOf(inventory home.Inventory) Records {
	return func(visit func(string, home.FileRecord) error) error {
		for _, path := range slices.Sorted(maps.Keys(inventory)) {
			if err := visit(path, inventory[path]); err != nil {
				return err
			}
		}
		return nil
	}
}

type pathRecord struct {
	path string
	home.FileRecord
}

const batchSize = 1024

// A cursor has records read on another core, a few batches ahead of their use.
type cursor struct {
	batches chan []pathRecord
	batch   []pathRecord
	// err is set once there are no more.
	err error
}

// readAhead starts a cursor, which must be read to its end unless ctx ends.
func readAhead(ctx context.Context, records Records) *cursor {
	c := &cursor{batches: make(chan []pathRecord, 4)}
	go func() {
		defer close(c.batches)
		var batch []pathRecord
		send := func() error {
			select {
			case c.batches <- batch:
				batch = make([]pathRecord, 0, len(batch))
			case <-ctx.Done():
			}
			return ctx.Err()
		}
		c.err = records(func(path string, record home.FileRecord) error {
			if batch = append(batch, pathRecord{path, record}); len(batch) < batchSize {
				return nil
			}
			return send()
		})
		if c.err == nil && len(batch) > 0 {
			c.err = send()
		}
	}()
	return c
}

func (c *cursor) more() bool {
	if len(c.batch) == 0 {
		c.batch = <-c.batches
	}
	return len(c.batch) > 0
}

func (c *cursor) next() *pathRecord { return &c.batch[0] }
func (c *cursor) skip()             { c.batch = c.batch[1:] }
