package deliver

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// A hostKind says whether a host makes archives out of packs by itself.
type hostKind string

const (
	unknownHost hostKind = ""
	agentHost   hostKind = "agent"
	plainHost   hostKind = "plain"
)

func kindFact(spec hosts.Spec) string { return "kind " + spec.Location }

func (s *Session) kindOf(ctx context.Context, spec hosts.Spec) (hostKind, error) {
	switch {
	case spec.Location == home.Self:
		return agentHost, nil
	case !spec.IsServer():
		return plainHost, nil
	}
	kind, err := s.home.Recall(ctx, kindFact(spec))
	return hostKind(kind), err
}

// IdentifyHosts asks the servers that are new, or that the user has named again,
// what they are. One that does not say gets no archive, and is asked next time.
func (s *Session) IdentifyHosts(ctx context.Context) {
	if s.identified {
		return
	}
	s.identified = true
	for _, spec := range s.Options.UserHosts {
		if err := s.home.RememberBucket(ctx, spec, true); err != nil {
			s.home.Log.Warn("cannot remember a bucket's endpoint", "host", spec.Location, "error", err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	var asking sync.WaitGroup
	for _, spec := range s.Folder.Options.Hosts {
		if kind, _ := s.kindOf(ctx, spec); !spec.IsServer() || (kind != unknownHost && !slices.Contains(s.Options.UserHosts, spec)) {
			continue
		}
		asking.Go(func() {
			kind := plainHost
			isAgent, err := hosts.IsAgent(ctx, s.home.Client(spec.Endpoint()), spec.Location)
			if isAgent {
				kind = agentHost
			}
			if err == nil {
				err = s.home.Remember(ctx, kindFact(spec), string(kind))
			}
			if err != nil {
				s.home.Log.Debug("cannot tell whether a host is a colz agent", "host", spec.Location, "error", err)
			}
		})
	}
	asking.Wait()
}

// archiveLimit is 0 with parity, whose point is that no host holds everything.
func (s *Session) archiveLimit(ctx context.Context) (int64, error) {
	if ParityWidth(s.Folder.Options) > 0 {
		return 0, nil
	}
	return home.GetAs(ctx, s.home, home.ArchiveLimit, home.ParseArchiveLimit)
}

// offerArchive uploads the whole archive if the host should have it. Its failure
// only costs the feeds an enclosure. A lasting refusal is repeated without asking again.
func (s *Session) offerArchive(ctx context.Context, places *Places, t *target) error {
	sha := s.Folder.Current.ArchiveSHA256
	if t.kind != plainHost || s.Folder.Current.Private() || s.Folder.Current.AwaitsHash() {
		return nil
	}
	held, err := release.IsUploaded(ctx, s.home.DB, t.spec.Location, sha)
	if t.archived = new(held); err != nil || held || s.Folder.Current.ArchiveSize > places.archiveLimit {
		return err
	}
	refused, err := s.home.Recall(ctx, s.fact("refused", t))
	if err != nil {
		return err
	}
	if reason, same := strings.CutPrefix(refused, sha); same && !slices.Contains(s.Options.UserHosts, t.spec) {
		return errors.New(reason)
	}
	err = s.putArchive(ctx, t)
	if refusal, is := errors.AsType[*hosts.Refusal](err); is && refusal.Permanent() {
		return errors.Join(err, s.home.Remember(ctx, s.fact("refused", t), sha+err.Error()))
	}
	t.archived, t.grown = new(err == nil), true
	return err
}

func (s *Session) putArchive(ctx context.Context, t *target) error {
	if err := s.mayUpload(ctx); err != nil {
		return err
	}
	r, err := s.OpenCurrent(ctx)
	if err != nil {
		return err
	}
	view, err := r.Archive()
	if err != nil {
		return err
	}
	meter := s.Options.Progress.Start("Uploading the archive to "+t.spec.Location, view.Size())
	archive := hosts.Blob{SHA256: r.ArchiveSHA256, Size: view.Size(), Type: "application/zip", Content: view.Open(ctx),
		SaveAs: colz.ArchiveName(s.Folder.Title, s.Folder.Version)}
	if err := s.ask(ctx, t, func() error { return t.host.Put(ctx, archive) }); err != nil {
		return err
	}
	meter.Add(view.Size())
	return release.Uploaded(context.WithoutCancel(ctx), s.home.DB, t.spec.Location, r.ArchiveSHA256)
}

// sealHost learns the address of a host that has a new one for each content. It keeps
// the last one while that still leads to everything, since other collections on
// the same node change the address too.
func (s *Session) sealHost(ctx context.Context, t *target) error {
	sealer, needed := t.host.(hosts.Sealer)
	if !needed {
		return nil
	}
	root := s.Folder.Current.Store.Root
	last, err := s.home.Recall(ctx, s.fact("sealed", t))
	if url, same := strings.CutPrefix(last, root); err != nil || (same && !t.grown) {
		t.url = url
		return err
	}
	if err := s.ask(ctx, t, func() (err error) { t.url, err = sealer.Seal(ctx); return err }); err != nil {
		return err
	}
	return s.home.Remember(ctx, s.fact("sealed", t), root+t.url)
}
