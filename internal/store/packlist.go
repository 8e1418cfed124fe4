package store

import (
	"bytes"
	"context"
	"fmt"
)

const packListMagic = "colzpacks"

// ReadPackList reads the list of packs that a private version gives in the clear.
func ReadPackList(ctx context.Context, source Source, name string) ([]Pack, error) {
	data, err := source.Blob(ctx, name, MaxPackSize)
	if err != nil {
		return nil, err
	}
	data, found := bytes.CutPrefix(data, []byte(packListMagic))
	if !found {
		return nil, fmt.Errorf("%w: the announced pack list is something else", ErrMalformed)
	}
	listed := Snapshot{packs: map[uint32]Pack{}}
	err = decodePacks(data, listed.packs)
	return listed.Packs(), err
}
