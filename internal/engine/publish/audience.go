package publish

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
)

// checkAudience returns a *home.HeldError if a release would reach anyone whom the curator has not
// chosen for this very collection. Every release passes here. competing is one that it replaces, or nil.
func (s *session) checkAudience(ctx context.Context, d *draft, competing *release.Signed) error {
	if err := s.checkIntent(d); err != nil {
		return err
	}
	own, ownErr := s.widens(ctx, d, competing)
	others, err := s.discloses(ctx, d)
	if err = errors.Join(err, ownErr); err != nil {
		return err
	}
	reasons := slices.Concat(own, others)
	held := &home.HeldError{Reason: fmt.Sprintf("this release is held, because %s; if that is meant, run `colz publish --yes %s`", strings.Join(reasons, ", and "), s.folder.Dir)}
	// A --yes that was meant for something else must not disclose another collection, so that needs the hold to have been shown.
	unshown := slices.ContainsFunc(others, func(reason string) bool { return !strings.Contains(s.folder.Error, reason) })
	confirmed := s.options.Confirmed && s.options.ByName && !unshown
	if len(reasons) > 0 && !confirmed {
		return held
	}
	return nil
}

// checkIntent holds a release that does not carry out what collection.json asks for. No --yes lifts that.
func (s *session) checkIntent(d *draft) error {
	data := d.sourceManifest
	if data == nil { // an amendment, which goes to the last release's audience
		data, _ = workdir.ReadFile(s.folder.Dir, colz.ManifestName)
		wanted, _ := colz.ParseManifest(data) // a broken one is an unfinished edit
		if wanted != nil && !wanted.Permissions.PublicRead && (!d.private() || len(keys.DroppedReaders(d.manifest, wanted)) > 0) {
			return &home.HeldError{Reason: fmt.Sprintf("%s shuts out people who would still get this release; first run `colz publish %s`", colz.ManifestName, s.folder.Dir)}
		}
	}
	if text, _ := plaintext.Decode(data); !d.private() && asksForPrivacy.Match(text) {
		return &home.HeldError{Reason: fmt.Sprintf("%s has %s in a place where it has no effect, so the collection would be public; "+
			"remove that, and for a private one run `colz permissions %s --public-read=false`", colz.ManifestName, asksForPrivacy.Find(text), s.folder.Dir)}
	}
	return nil
}

// asksForPrivacy matches a public_read that is off, wherever it stands and however it is spelled. Within a text, its quotes would be escaped.
var asksForPrivacy = regexp.MustCompile(`(?i)"\s*public[-_ ]?read\s*"\s*:\s*"?(false|no|0)\b"?`)

// widens says how the release opens its own collection to more people than had it.
func (s *session) widens(ctx context.Context, d *draft, competing *release.Signed) (reasons []string, err error) {
	if d.private() {
		return s.readmits(ctx, d, competing), nil
	}
	wasPrivate, err := s.wasPrivate(ctx)
	if err != nil {
		return nil, err
	}
	if wasPrivate || competing.Private() {
		reasons = append(reasons, "it would make a private collection public for good, with its log, news and list of readers (`colz permissions DIR --public-read=false` undoes that)")
	}
	around, err := s.privateAround(ctx)
	if err != nil || around == "" {
		return reasons, err
	}
	// Publishing a new collection by name is the curator's word. One that was public before its parent turned private needs that anew.
	agreed, err := s.home.Recall(ctx, publicInsideFact(s.folder))
	if d.publicInside = true; agreed == "" && (s.folder.Current != nil || !s.options.ByName) {
		reasons = append(reasons, fmt.Sprintf("it is public, and lies inside the private collection %s (`colz permissions DIR --public-read=false` makes it private too)", around))
	}
	return reasons, err
}

// wasPrivate goes by the last release, or where a purge has left none by whether the home holds keys.
func (s *session) wasPrivate(ctx context.Context) (bool, error) {
	if s.folder.Current != nil {
		return s.folder.Current.Private(), nil
	}
	if known, err := release.History(ctx, s.home.DB, s.folder.Address, 1); err != nil || len(known) > 0 {
		return err == nil && known[0].Private(), err
	}
	rings, err := keys.StoredKeyrings(ctx, s.home.DB, s.folder.Address)
	return len(rings) > 0, err
}

func publicInsideFact(folder *home.Folder) string {
	return "public inside private " + folder.Address.Coordinate()
}

// readmits names a forced release that lets in someone whom the release that it replaces had shut out.
func (s *session) readmits(ctx context.Context, d *draft, competing *release.Signed) []string {
	if !competing.Private() || len(keys.Audience(d.manifest)) == 1 {
		return nil
	}
	theirs, err := s.out.OpenCompeting(ctx, competing)
	if err != nil {
		return []string{"the release that it replaces cannot be read, and may have removed some of its readers"}
	}
	for _, npub := range keys.DroppedReaders(d.manifest, theirs.Manifest) {
		// Someone whom this home's last release lacks has just been let in.
		if d.previous == nil || slices.Contains(keys.Audience(d.previous.Manifest), npub) {
			return []string{"it would let " + npub + " read again, whom the release that it replaces has removed"}
		}
	}
	return nil
}

// privateAround returns a private collection of this home that the folder lies in, or "".
func (s *session) privateAround(ctx context.Context) (string, error) {
	for dir := s.folder.Dir; dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		around, err := home.FolderAt(ctx, s.home.DB, dir)
		if errors.Is(err, home.ErrUnknownFolder) {
			continue
		} else if err != nil {
			return "", err
		}
		// Its manifest counts before it is released, since nested collections go first.
		if manifest, err := workdir.Manifest(dir); (err == nil && !manifest.Permissions.PublicRead) || (err != nil && around.Current.Private()) {
			return dir, nil
		}
	}
	return "", nil
}

// discloses says what the release takes from other, private collections, or brings back from a purge.
func (s *session) discloses(ctx context.Context, d *draft) (reasons []string, err error) {
	for _, dir := range d.dissolved {
		reasons = append(reasons, dir+" was a private collection, and its files would go out with this one")
	}
	// What an amendment adds has come from outside.
	if d.source == nil || len(reasons) > 0 {
		return reasons, nil
	}
	purged, err := s.home.PurgedContents(ctx, s.folder)
	if err != nil || (d.private() && len(purged) == 0) {
		return nil, err
	}
	changes := d.changes
	if d.baseline != d.releasedTree() {
		changes = colz.DiffRefs(d.releasedTree(), d.tree)
	}
	contents, paths := make([]chunk.Sum, 0, len(changes)), make([]string, 0, len(changes))
	for _, change := range changes {
		entry := change.Entry
		if hash, err := chunk.ParseSum(entry.Hashes.SHA256); err == nil && entry.Size > 0 && !colz.IsControl(entry.Path) && (change.Kind == colz.Added || change.Kind == colz.Updated) {
			if _, found := slices.BinarySearch(purged, entry.Hashes.SHA256); found {
				return []string{entry.Path + " has content that you have purged"}, nil
			}
			contents, paths = append(contents, hash), append(paths, entry.Path)
		}
	}
	if d.private() {
		return nil, nil
	}
	private, err := s.folder.OnlyPrivate(ctx, s.home.DB, slices.Clone(contents))
	if len(private) == 0 {
		return nil, err
	}
	isPrivate := map[chunk.Sum]bool{}
	for _, content := range private {
		isPrivate[content] = true
	}
	first := paths[slices.IndexFunc(contents, func(content chunk.Sum) bool { return isPrivate[content] })]
	return []string{fmt.Sprintf("it would make public %s that this home has only had in a private collection, such as %s", plaintext.Count(len(isPrivate), "file"), first)}, err
}

// releasedTree is what subscribers have, or nil.
func (d *draft) releasedTree() *colz.Tree {
	if d.previous == nil {
		return nil
	}
	return d.previous.Tree
}

// rememberAudience follows a release that has passed checkAudience.
func (s *session) rememberAudience(ctx context.Context, d *draft) error {
	var agreed string
	if d.publicInside {
		agreed = "yes"
	}
	if before, err := s.home.Recall(ctx, publicInsideFact(s.folder)); err != nil || before == agreed {
		return err
	}
	return s.home.Remember(ctx, publicInsideFact(s.folder), agreed)
}

// KeepNarrower shuts out of a released manifest everyone whom the curator's own copy has shut out
// since base, which may be nil. It reports whether that changed anything.
func KeepNarrower(released, own, base *colz.Manifest) (narrowed bool) {
	if own.Permissions.PublicRead {
		return false
	}
	narrowed, released.Permissions.PublicRead = released.Permissions.PublicRead, false
	edit := &Edit{Manifest: released}
	for _, npub := range keys.DroppedReaders(released, own) {
		// Someone whom base lacks too was let in by the other machine.
		if own.RoleOf(npub) == colz.RoleBlocked {
			narrowed = edit.Block(npub) == nil || narrowed
		} else if base == nil || slices.Contains(keys.Audience(base), npub) {
			edit.dropRoles(npub)
			narrowed, released.Permissions.Readers = true, without(released.Permissions.Readers, npub)
		}
	}
	return narrowed
}
