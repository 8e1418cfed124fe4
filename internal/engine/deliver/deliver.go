package deliver

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

const uploadsAtOnce = 4

func (s *Session) targets(kind home.TargetKind) []string {
	if kind == home.ToRelay {
		return s.Folder.Options.Relays
	}
	var locations []string
	for _, spec := range s.Folder.Options.Hosts {
		locations = append(locations, spec.Location)
	}
	return locations
}

// Owe records, in the transaction that records next, that every host and relay lacks it. previous may be nil.
func (s *Session) Owe(ctx context.Context, tx *sql.Tx, previous, next *release.Release) error {
	s.made, s.takenBack = true, map[string]bool{}
	for _, name := range next.BlobNames() {
		s.takenBack[name] = true
	}
	if previous != nil && previous.Snapshot != nil {
		for _, name := range previous.BlobNames() {
			delete(s.takenBack, name)
		}
	}
	return s.owe(ctx, tx, home.ToHost, home.ToRelay)
}

func (s *Session) owe(ctx context.Context, tx *sql.Tx, kinds ...home.TargetKind) error {
	if err := s.noteLeaving(ctx, tx); err != nil {
		return err
	}
	for _, kind := range kinds {
		if err := home.Owe(ctx, tx, s.Folder.ID, s.Folder.Address.Coordinate(), kind, s.targets(kind)); err != nil {
			return err
		}
	}
	return nil
}

// owed returns one delivery for each present target of a kind.
func (s *Session) owed(ctx context.Context, kind home.TargetKind) ([]home.Delivery, error) {
	read := func() ([]home.Delivery, error) {
		all, err := home.Deliveries(ctx, s.home.DB, s.Folder.Address.Coordinate())
		return slices.DeleteFunc(all, func(d home.Delivery) bool { return d.Kind != kind }), err
	}
	deliveries, err := read()
	targets := s.targets(kind)
	if err != nil || (len(deliveries) == len(targets) && !slices.ContainsFunc(deliveries, func(d home.Delivery) bool { return !slices.Contains(targets, d.Target) })) {
		return deliveries, err
	}
	if err := dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error { return s.owe(ctx, tx, kind) }); err != nil {
		return nil, err
	}
	return read()
}

var errNoHost = errors.New("waits until a host has all of the release")

// Deliver sends what the current release is still owed: it uploads missing blobs,
// and announces where the addresses have changed or a relay has forgotten.
// Without eager, targets that are not due yet are left alone.
func (s *Session) Deliver(ctx context.Context, eager bool) ([]home.Delivery, error) {
	if s.Folder.Withdrawal != nil {
		return nil, nil
	}
	s.check.start()
	s.IdentifyHosts(ctx)
	if err := s.heedWithdrawal(ctx); err != nil {
		return nil, err
	}
	unplaced := s.Place(ctx, false) // which holds up no delivery
	if err := s.respread(ctx); err != nil {
		return nil, err
	}
	if err := s.adoptHash(ctx); err != nil {
		return nil, err
	}
	late, err := s.announcesLate(ctx)
	if err = cmp.Or(err, s.keepNewest(ctx)); err != nil {
		return nil, err
	}
	places, err := s.Places(ctx, s.Folder.Current.Private())
	if err != nil {
		return nil, err
	}
	toHosts, err := s.owed(ctx, home.ToHost)
	if err != nil {
		return nil, err
	}
	before := slices.Clone(toHosts)
	complete := s.fillHosts(ctx, places, toHosts, eager, late)
	if !slices.Equal(before, toHosts) {
		if err := home.SaveDeliveries(ctx, s.home.DB, toHosts); err != nil {
			return nil, err
		}
	}
	readable := s.readable(places, complete)
	toRelays, err := s.announce(ctx, places, readable, eager)
	if err == nil && s.Folder.Current.Private() {
		s.TakeFormerSitesDown(ctx)
	}
	if err == nil && len(readable) > 0 {
		err = s.present(ctx, places, before, toHosts)
	}
	if err == nil && !slices.ContainsFunc(slices.Concat(toHosts, toRelays), func(d home.Delivery) bool { return d.State != home.Accepted }) {
		if err := s.sweepWritten(ctx, places); err != nil {
			s.home.Log.Warn("a site keeps files that it no longer shows; `colz gc` deletes them", "error", err)
		}
	}
	return append(toHosts, toRelays...), errors.Join(err, unplaced, ctx.Err())
}

// fillHosts uploads to all hosts at once, and returns the URLs of those that hold everything.
func (s *Session) fillHosts(ctx context.Context, places *Places, deliveries []home.Delivery, eager, late bool) []string {
	urls := make([]string, len(places.hosts))
	enough := int32(max(ParityWidth(s.Folder.Options)-1, 1))
	var filled atomic.Int32
	var uploading sync.WaitGroup
	for at := range deliveries {
		d := &deliveries[at]
		i := slices.IndexFunc(places.hosts, func(t *target) bool { return t.spec.Location == d.Target })
		t := places.hosts[i]
		if !eager && d.RetryAt.After(time.Now()) {
			continue
		}
		onlyChecked := d.State == home.Accepted
		t.spare = func() bool { return onlyChecked || filled.Load() >= enough }
		uploading.Go(func() {
			remark, err := s.supply(ctx, places, t, late || (!s.made && d.State != home.Accepted))
			if d.Settle(err); err == nil {
				urls[i], d.Answer = t.url, remark
				filled.Add(1)
			}
		})
	}
	uploading.Wait()
	return slices.DeleteFunc(urls, func(url string) bool { return url == "" })
}

// supply gives a host all that it should have, and remarks on what the curator should know of it.
func (s *Session) supply(ctx context.Context, places *Places, t *target, late bool) (remark string, err error) {
	if t.host == nil {
		return "", s.probeStore(ctx)
	}
	if err := s.probe(ctx, t, late); err != nil {
		return "", err
	}
	if err := s.fill(ctx, t); err != nil {
		return "", err
	}
	if err := errors.Join(s.home.RememberBucket(ctx, t.spec, false), release.NoteHost(ctx, s.home.DB, s.Folder.Address, t.spec.Location)); err != nil {
		return "", err
	}
	unread, err := s.readBack(ctx, t)
	if err != nil {
		return "", err
	}
	expiring, err := s.heedSunset(ctx, t)
	if err != nil {
		return "", err
	}
	remarks := slices.DeleteFunc([]string{unread, expiring}, func(remark string) bool { return remark == "" })
	for _, remark := range remarks {
		if t.grown {
			s.home.Log.Warn("host " + t.spec.Location + ": " + remark)
		}
	}
	if err := s.offerArchive(ctx, places, t); err != nil {
		remarks = append(remarks, "without the whole archive, which only download links need: "+err.Error())
	}
	return strings.Join(remarks, "; "), s.sealHost(ctx, t)
}

func (s *Session) fill(ctx context.Context, t *target) error {
	missing, err := MissingBlobs(ctx, s.home.DB, s.Folder, t.spec.Location)
	if err == nil {
		missing, err = s.withoutLost(missing)
	}
	if err == nil && len(missing) > 0 {
		err = s.mayUpload(ctx)
	}
	if err != nil {
		return err
	}
	var total int64
	var names []string
	for _, blob := range missing {
		total, names = total+blob.Size, append(names, blob.Name)
	}
	if batcher, signs := t.host.(hosts.Batcher); signs && s.home.Key.Peers() != nil {
		batcher.Expect(names)
	}
	meter := s.Options.Progress.Start("Uploading to "+t.spec.Location, total)
	group, stop := errgroup.WithContext(ctx)
	group.SetLimit(uploadsAtOnce)
	for _, blob := range missing {
		group.Go(func() error { return s.upload(stop, t, blob, meter) })
	}
	t.grown = len(missing) > 0
	return group.Wait()
}

func (s *Session) upload(ctx context.Context, t *target, blob PlacedBlob, meter *work.Meter) error {
	put := s.putWhole
	if blob.Pack != "" {
		put = s.putShard
	}
	if err := s.ask(ctx, t, func() error { return put(ctx, t.host, blob) }); err != nil {
		return err
	}
	meter.Add(blob.Size)
	return release.Uploaded(context.WithoutCancel(ctx), s.home.DB, t.spec.Location, blob.Name)
}

func (s *Session) putWhole(ctx context.Context, host hosts.Host, blob PlacedBlob) error {
	file, err := s.home.Blobs.Open(blob.Name)
	if err != nil {
		return s.ExplainDamage(err)
	}
	defer file.Close()
	return host.Put(ctx, hosts.Blob{SHA256: blob.Name, Size: blob.Size, Content: file})
}

// readable picks the hosts to announce, given those that have all they should.
// A spread release names every host, since a host's place says which shards it has.
func (s *Session) readable(places *Places, complete []string) []string {
	width := ParityWidth(s.Folder.Options)
	switch {
	case width == 0:
		return complete
	case len(complete) >= width-1 || slices.Contains(complete, places.self):
		return places.HostURLs()
	}
	return nil
}

func (s *Session) putShard(ctx context.Context, host hosts.Host, shard PlacedBlob) error {
	pack, err := s.home.Blobs.Read(shard.Pack)
	if err != nil {
		return s.ExplainDamage(err)
	}
	data, err := shard.Cut(pack)
	if err != nil {
		return err
	}
	return host.Put(ctx, hosts.Blob{SHA256: shard.Name, Size: shard.Size, Content: bytes.NewReader(data)})
}
