package home

import (
	"context"
	"database/sql"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// A FileRecord says that a path had this content while it had this stamp.
type FileRecord struct {
	Hash  chunk.Sum
	Stamp fsx.Stamp
	IsDir bool
	// Own marks a subscriber's file that colz found in place, and so never removes or replaces.
	Own bool
	// Executable is what the version said, which tells the curator's change of mode from the subscriber's.
	Executable bool
}

// An Inventory is what colz last published from a folder or wrote to it, by path.
type Inventory map[string]FileRecord

// A record is stored as one value, because each column costs time at 100,000 rows.
const recordSize = len(chunk.Sum{}) + 4*8 + 1

func (r FileRecord) encode() []byte {
	out := append(make([]byte, 0, recordSize), r.Hash[:]...)
	for _, field := range [...]int64{r.Stamp.Size, r.Stamp.ModTime, r.Stamp.ChangeTime, r.Stamp.Inode} {
		out = binary.BigEndian.AppendUint64(out, uint64(field))
	}
	var flags byte
	for bit, set := range [...]bool{r.IsDir, r.Own, r.Executable} {
		if set {
			flags |= 1 << bit
		}
	}
	return append(out, flags)
}

func decodeRecord(data []byte) FileRecord {
	field := func(i int) int64 { return int64(binary.BigEndian.Uint64(data[len(chunk.Sum{})+8*i:])) }
	flag := func(bit int) bool { return data[recordSize-1]&(1<<bit) != 0 }
	return FileRecord{
		Hash:  chunk.Sum(data),
		Stamp: fsx.Stamp{Size: field(0), ModTime: field(1), ChangeTime: field(2), Inode: field(3)},
		IsDir: flag(0), Own: flag(1), Executable: flag(2),
	}
}

// Inventory loads the folder's inventory.
func (f *Folder) Inventory(ctx context.Context, q dbx.Querier) (Inventory, error) {
	// Counting first is quicker than growing the map.
	var count int
	if err := q.QueryRowContext(ctx, "SELECT count(*) FROM folder_files WHERE folder = ?", f.ID).Scan(&count); err != nil {
		return nil, err
	}
	inventory := make(Inventory, count)
	return inventory, f.EachRecord(ctx, q, func(path string, record FileRecord) error {
		inventory[path] = record
		return nil
	})
}

// EachRecord visits the inventory in the order of the paths, without holding it. It stops at visit's first error.
func (f *Folder) EachRecord(ctx context.Context, q dbx.Querier, visit func(path string, record FileRecord) error) error {
	rows, err := q.QueryContext(context.WithoutCancel(ctx), "SELECT path, record FROM folder_files WHERE folder = ? ORDER BY path", f.ID)
	if err != nil {
		return err
	}
	defer rows.Close()
	var path string
	var record sql.RawBytes
	for rows.Next() {
		if err := rows.Scan(&path, &record); err != nil {
			return err
		}
		if len(record) != recordSize {
			return fmt.Errorf("the database's record of %q is damaged", path)
		}
		if err := visit(path, decodeRecord(record)); err != nil {
			return err
		}
	}
	return rows.Err()
}

// SaveInventory writes the rows in which next differs from old.
func (f *Folder) SaveInventory(ctx context.Context, tx *sql.Tx, old, next Inventory) error {
	// A context that can end costs the driver a goroutine for each row; the transaction still has it.
	ctx = context.WithoutCancel(ctx)
	put, err := tx.PrepareContext(ctx, "INSERT OR REPLACE INTO folder_files VALUES (?, ?, ?)")
	if err != nil {
		return err
	}
	defer put.Close()
	var changed []string
	for path, record := range next {
		if before, known := old[path]; !known || before != record {
			changed = append(changed, path)
		}
	}
	slices.Sort(changed)
	for _, path := range changed {
		if _, err := put.ExecContext(ctx, f.ID, path, next[path].encode()); err != nil {
			return err
		}
	}
	for path := range old {
		if _, kept := next[path]; !kept {
			if _, err := tx.ExecContext(ctx, "DELETE FROM folder_files WHERE folder = ? AND path = ?", f.ID, path); err != nil {
				return err
			}
		}
	}
	return nil
}

// Paths maps each content to a path that held it.
func (i Inventory) Paths() map[chunk.Sum]string {
	paths := make(map[chunk.Sum]string, len(i))
	for path, record := range i {
		if !record.IsDir {
			paths[record.Hash] = path
		}
	}
	return paths
}

// Lookup returns one record of the inventory, or the zero FileRecord, which matches no file.
func (f *Folder) Lookup(ctx context.Context, q dbx.Querier, path string) (FileRecord, error) {
	found, err := dbx.Select(ctx, q, dbx.Column[[]byte], "SELECT record FROM folder_files WHERE folder = ? AND path = ?", f.ID, path)
	if len(found) == 0 || len(found[0]) != recordSize {
		return FileRecord{}, err
	}
	return decodeRecord(found[0]), err
}
