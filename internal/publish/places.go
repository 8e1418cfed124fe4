package publish

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// places are where a collection is announced and stored, as the public names them.
type places struct {
	address nostrx.Address
	hosts   []target
	// self is the URL of this home's agent.
	self string
}

// A target is one of a collection's hosts. That of the home's own agent has no Host.
type target struct {
	spec hosts.Spec
	host hosts.Host
}

// OpenHost opens a host that the user named.
func OpenHost(h *home.Home, spec hosts.Spec) (hosts.Host, error) {
	return hosts.Open(spec, hosts.Options{Client: h.Client(spec.Endpoint()), Signer: h.Signer})
}

func (s *session) places(ctx context.Context) (*places, error) {
	p := &places{address: s.folder.Address}
	var err error
	if p.self, err = s.h.AgentURL(ctx); err != nil {
		return nil, err
	}
	if p.address.Relays, err = s.h.PublicRelays(ctx, s.folder.Options.Relays); err != nil {
		return nil, err
	}
	for _, spec := range s.folder.Options.Hosts {
		t := target{spec: spec}
		if spec.Location != home.Self {
			if t.host, err = OpenHost(s.h, spec); err != nil {
				return nil, err
			}
		}
		p.hosts = append(p.hosts, t)
	}
	return p, nil
}

func (p *places) urlOf(t target) string {
	if t.host == nil {
		return p.self
	}
	return t.host.URL()
}

func (p *places) hostURLs() (urls []string) {
	for _, t := range p.hosts {
		if base := p.urlOf(t); base != "" {
			urls = append(urls, base)
		}
	}
	return urls
}

// agents picks the hosts that are colz agents, which serve archives and pages:
// this home's, and any that is also one of the relays.
func (p *places) agents(hostURLs []string) []string {
	return slices.DeleteFunc(slices.Clone(hostURLs), func(base string) bool {
		return base != p.self && !slices.Contains(p.address.Relays, home.RelayURL(base))
	})
}

// page is the collection's web page on the first agent among these hosts, or "".
func (p *places) page(hostURLs []string) string {
	agents := p.agents(hostURLs)
	if len(agents) == 0 {
		return ""
	}
	return agents[0] + "/c/" + nostrx.Address{Author: p.address.Author, ID: p.address.ID}.String() + "/"
}

// locate returns the announcement with everything that depends on relays and hosts filled in.
func (p *places) locate(a nostrx.Announcement, thumbnail string, hostURLs []string) nostrx.Announcement {
	located := *a.Store
	located.Hosts = hostURLs
	a.Address, a.Store, a.DownloadHints, a.ThumbnailURL = p.address, &located, nil, ""
	if a.Sealed != "" {
		return a
	}
	for _, base := range p.agents(hostURLs) {
		a.DownloadHints = append(a.DownloadHints, base+"/"+a.ArchiveSHA256)
	}
	if page := p.page(hostURLs); page != "" && thumbnail != "" {
		a.ThumbnailURL = page + filesRoute + thumbnail
	}
	return a
}

const filesRoute = "files/"

// thumbnailPath is the escaped path of the largest picture, or "".
func thumbnailPath(manifest *colz.Manifest, tree *colz.Tree) string {
	var best colz.Thumbnail
	for _, thumbnail := range manifest.Thumbnails {
		if _, exists := tree.Find(thumbnail.Path); exists && strings.HasPrefix(thumbnail.Type, "image/") && thumbnail.Width >= best.Width {
			best = thumbnail
		}
	}
	return (&url.URL{Path: best.Path}).EscapedPath()
}

// announcedThumbnail recovers thumbnailPath from an announcement.
func announcedThumbnail(a nostrx.Announcement) string {
	_, page, _ := strings.Cut(a.ThumbnailURL, "/c/naddr")
	_, path, _ := strings.Cut(page, "/"+filesRoute)
	return path
}
