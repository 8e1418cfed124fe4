package upkeep

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
)

// A purge writes the sequences that it drops into the signed log. Without that, the curator's
// other machine would take their absence from the hosts for a loss, and upload them again.
const (
	purgedPrefix = "purged sequences: "
	purgedReason = "reason: purged"
)

// A sequenceRun is the releases from first to last.
type sequenceRun struct{ first, last int64 }

type sequenceRuns []sequenceRun

func (runs sequenceRuns) has(signed *release.Signed) bool {
	return slices.ContainsFunc(runs, func(run sequenceRun) bool { return run.first <= signed.Sequence && signed.Sequence <= run.last })
}

// logLines tell of the files that leave the current version, and of the versions that go.
func (s *sweep) logLines(owner string) (lines []colz.LogLine) {
	add := func(action colz.Action, path, details string) {
		lines = append(lines, colz.LogLine{Time: s.home.Now(), Action: action, Target: path, Actor: owner, Details: details})
	}
	for _, path := range s.inCurrent {
		add(colz.ActionRemoved, path, purgedReason)
	}
	var runs sequenceRuns
	if oldest := s.versions[len(s.versions)-1].Sequence; s.inEarlier && oldest > 1 { // another machine may still keep them
		runs = append(runs, sequenceRun{1, oldest - 1})
	}
	var inRun bool
	for _, signed := range slices.Backward(s.versions) {
		tainted := len(s.taintedIn(signed)) > 0
		if tainted && inRun {
			runs[len(runs)-1].last = signed.Sequence
		} else if tainted {
			runs = append(runs, sequenceRun{signed.Sequence, signed.Sequence})
		}
		inRun = tainted
	}
	var spelled []string
	for _, run := range runs {
		spelled = append(spelled, fmt.Sprintf("%d-%d", run.first, run.last))
	}
	if len(runs) > 0 {
		add(colz.ActionUpdated, "collection", purgedPrefix+strings.Join(spelled, " "))
	}
	return lines
}

// readPurged reads from the newest release's log which earlier ones its owner has purged.
func (r *recovery) readPurged(ctx context.Context) error {
	newest, err := r.catalog.Open(ctx, catalog.Access{Offline: true}, r.newest)
	if err != nil {
		return err
	}
	log, err := newest.ReadFile(ctx, colz.LogName, release.MaxControlSize)
	for _, line := range colz.ParseLog(log) {
		spelled, isPurge := strings.CutPrefix(line.Details, purgedPrefix)
		if !isPurge || line.Action != colz.ActionUpdated || line.Actor != newest.Manifest.Owner() {
			continue
		}
		for text := range strings.FieldsSeq(spelled) {
			var run sequenceRun
			if _, err := fmt.Sscanf(text, "%d-%d", &run.first, &run.last); err == nil && run.last < newest.Sequence {
				r.purged = append(r.purged, run)
			}
		}
	}
	return err
}

// dropPurged carries out, on what this home has, the purges that the recovered release tells of.
func (r *recovery) dropPurged(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx) // the recovery is recorded, so any later run would upload them
	if len(r.purged) == 0 {
		return nil
	}
	history, err := release.History(ctx, r.home.DB, r.folder.Address, math.MaxInt32)
	if err != nil {
		return err
	}
	var dropped []*release.Signed
	var kept []string
	for _, known := range history {
		if r.purged.has(known.Signed) {
			dropped = append(dropped, known.Signed)
		} else if version, err := r.catalog.Open(ctx, catalog.Access{Offline: true}, known.Signed); err == nil && version.Snapshot != nil {
			kept = append(kept, version.BlobNames()...)
		}
	}
	if len(dropped) == 0 {
		return nil
	}
	return r.drop(ctx, r.folder, dropped, kept)
}
