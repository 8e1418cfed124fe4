package tribler

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/importers/listing"
	"github.com/colz-sync/colz/internal/importers/source"
)

// maxChannelSize bounds the text and images that a replay keeps in memory.
const maxChannelSize = 512 << 20

type deletion struct {
	key    publicKey
	target signature
}

// replay gathers entries in any order: a child may precede its folder, and a
// deletion its target.
type replay struct {
	latest  map[nodeID]*entry
	order   []nodeID // by first appearance, so that later blobs shift no names
	deleted map[deletion]bool
	size    int
}

func newReplay() *replay {
	return &replay{latest: map[nodeID]*entry{}, deleted: map[deletion]bool{}}
}

func (r *replay) apply(entries []*entry) error {
	for _, e := range entries {
		if !e.signed() { // free-for-all entries have no id of their own
			e.id = binary.BigEndian.Uint64(e.infohash[:])
		}
		switch old := r.latest[e.nodeID]; {
		case e.kind == typeDelete:
			r.deleted[deletion{e.key, e.deletes}] = true
		case old == nil:
			r.order = append(r.order, e.nodeID)
			r.latest[e.nodeID] = e
		case e.timestamp > old.timestamp:
			e.health = cmp.Or(e.health, old.health)
			r.latest[e.nodeID] = e
		default:
			old.health = cmp.Or(e.health, old.health)
		}
		r.size += len(e.title) + len(e.tags) + len(e.tracker) + len(e.payload)
	}
	if len(r.latest)+len(r.deleted) > listing.MaxItems {
		return listing.ErrTooMany
	}
	if r.size > maxChannelSize {
		return source.TooLarge(maxChannelSize)
	}
	return nil
}

// ancestry returns the folders above e, outermost first, and whether e and
// all of them still exist. An entry whose folder is unknown lies at the top.
func (r *replay) ancestry(e, channel *entry) (folders []*entry, exists bool, err error) {
	for !r.deleted[deletion{e.key, e.signature}] {
		parent := r.latest[e.parent()]
		if e.origin == 0 || parent == nil || !parent.isFolder(channel) {
			slices.Reverse(folders)
			return folders, true, nil
		}
		if len(folders) == listing.MaxDepth {
			return nil, true, listing.ErrTooDeep
		}
		folders, e = append(folders, parent), parent
	}
	return nil, false, nil
}

// isFolder counts channels as folders, but for the one that is imported.
func (e *entry) isFolder(channel *entry) bool {
	return (e.kind == typeFolder || e.kind == typeChannel) && (channel == nil || e.nodeID != channel.nodeID)
}

// list builds the tree of what is left. channel may be nil.
func (r *replay) list(channel *entry) *listing.Listing {
	t := tree{Listing: &listing.Listing{Origin: r.origin(channel)}, folders: map[*entry]*listing.Folder{}}
	if channel != nil {
		t.Title, t.Description = channel.title, channel.tags
	}
	for _, id := range r.order {
		e := r.latest[id]
		above, exists, err := r.ancestry(e, channel)
		switch {
		case !exists:
		case err != nil:
			t.Items = append(t.Items, &listing.Item{Name: e.title, Err: err})
		case e.isFolder(channel):
			t.folder(append(above, e))
		default:
			t.add(e, t.folder(above))
		}
	}
	return t.Listing
}

// origin names a publisher only if all entries have the same one.
func (r *replay) origin(channel *entry) listing.Origin {
	for _, e := range r.latest {
		if channel = cmp.Or(channel, e); e.key != channel.key {
			return listing.Origin{}
		}
	}
	if channel == nil {
		return listing.Origin{}
	}
	return channel.provenance()
}

func (e *entry) provenance() listing.Origin {
	if !e.signed() {
		return listing.Origin{}
	}
	return listing.Origin{PublisherKey: hex.EncodeToString(e.key[:]), Verified: []string{"entry signature"}}
}

type tree struct {
	*listing.Listing
	folders map[*entry]*listing.Folder
}

func (t tree) folder(path []*entry) (folder *listing.Folder) {
	for _, e := range path {
		if t.folders[e] == nil {
			t.folders[e] = &listing.Folder{Parent: folder, Name: e.title, Tags: strings.Fields(e.tags)}
			t.Folders = append(t.Folders, t.folders[e])
		}
		folder = t.folders[e]
	}
	return folder
}

func (t tree) add(e *entry, folder *listing.Folder) {
	switch e.kind {
	case typeTorrent:
		t.Items = append(t.Items, e.item(folder))
	case typeThumbnail:
		if folder == nil {
			t.Thumbnail = &listing.Item{Write: listing.Bytes(e.payload)}
		}
	case typeDescription:
		var description struct {
			Text string `json:"description_text"`
		}
		if json.Unmarshal(e.payload, &description) != nil || description.Text == "" {
			return
		}
		if folder == nil {
			t.Description = description.Text
		} else {
			folder.Description = description.Text
		}
	}
}

func (e *entry) item(folder *listing.Folder) *listing.Item {
	link, infohash, origin := e.magnet()+"\n", hex.EncodeToString(e.infohash[:]), e.provenance()
	item := &listing.Item{
		Parent: folder, Name: cmp.Or(e.title, infohash) + ".magnet", Size: int64(len(link)),
		ID:    fmt.Sprintf("%016x:%s", e.id, infohash),
		Title: e.title, Tags: strings.Fields(e.tags), MIMEType: "text/uri-list", Origin: &origin,
		Details: map[string]string{"infohash": infohash, "size": strconv.FormatUint(e.size, 10), "tracker": e.tracker},
		Write:   listing.Bytes([]byte(link)),
	}
	if e.date != 0 {
		item.Modified = time.Unix(int64(e.date), 0)
	}
	if e.health != (health{}) {
		item.Details["seeders"] = strconv.FormatUint(e.health.seeders, 10)
		item.Details["leechers"] = strconv.FormatUint(e.health.leechers, 10)
		item.Details["last_check"] = strconv.FormatUint(e.health.checked, 10)
	}
	return item
}

func (e *entry) magnet() string {
	// Not every client reads "+" as a space.
	escape := func(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
	link := fmt.Sprintf("magnet:?xt=urn:btih:%x&dn=%s", e.infohash, escape(e.title))
	if e.size != 0 {
		link += fmt.Sprintf("&xl=%d", e.size)
	}
	if e.tracker != "" {
		link += "&tr=" + escape(e.tracker)
	}
	return link
}
