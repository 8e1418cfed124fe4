package deliver

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/nostrx"
)

// Places are where a collection is announced and stored, as the public names them.
type Places struct {
	Address nostrx.Address
	hosts   []*target
	// self is the URL of this home's agent.
	self         string
	archiveLimit int64
	// private collections have no static site.
	private bool
	// direct is set if the agent takes direct connections. unnamed then says that its URL is of no use to others.
	direct  *nostrx.Direct
	unnamed bool
}

// A target is one of a collection's hosts. That of the home's own agent has no Host.
type target struct {
	spec hosts.Spec
	host hosts.Host
	kind hostKind
	site *staticSite
	// whole is set once this run has found or made the site up to date.
	whole *wholeSite
	// url is where the public reads the host. An IPFS node has none until it is filled.
	url string
	// archived says whether the host has the whole archive, once that has been tried.
	archived *bool
	// grown says that this run has uploaded to the host.
	grown bool
	// checkedAll says that this run has asked the host for every blob.
	checkedAll bool
	// sunset is when the host has told the public, in this run, that it will delete a blob.
	sunset time.Time
	// spare reports whether the release can go out without the host. It is nil outside a delivery.
	spare func() bool
}

// Places works out the folder's relays and hosts for a public or a private release. It contacts nobody.
func (s *Session) Places(ctx context.Context, private bool) (*Places, error) {
	p := &Places{Address: s.Folder.Address, private: private}
	var err error
	if p.self, err = s.home.AgentURL(ctx); err != nil {
		return nil, err
	}
	if p.Address.Relays, err = s.publicRelays(ctx, p); err != nil {
		return nil, err
	}
	if p.direct, err = s.home.OwnDirect(ctx, s.Folder); err != nil {
		return nil, err
	}
	p.unnamed = p.direct != nil && netx.IsLocal(p.self) && ParityWidth(s.Folder.Options) == 0
	if p.archiveLimit, err = s.archiveLimit(ctx); err != nil {
		return nil, err
	}
	for _, spec := range s.Folder.Options.Hosts {
		t := &target{spec: spec, url: p.self}
		if t.kind, err = s.kindOf(ctx, spec); err != nil {
			return nil, err
		}
		if spec.Location != home.Self {
			if t.host, err = s.home.OpenHost(spec); err != nil {
				return nil, err
			}
			t.url, t.site = t.host.URL(), siteOn(t.host, p.Address)
			if t.kind == agentHost && ParityWidth(s.Folder.Options) > 0 {
				t.kind = plainHost // shards make no pages or archives
			}
		}
		p.hosts = append(p.hosts, t)
	}
	return p, nil
}

// publicRelays is empty where static hosts stand in for a relay, and this home's
// agent could serve none of their readers, who would only dial their own machines.
func (s *Session) publicRelays(ctx context.Context, p *Places) ([]string, error) {
	options := s.Folder.Options
	hasHost := func(is func(hosts.Spec) bool) bool { return slices.ContainsFunc(options.Hosts, is) }
	static := !p.private && slices.Equal(options.Relays, []string{home.Self}) &&
		hasHost(func(spec hosts.Spec) bool { return spec.PublicURL != "" }) &&
		!hasHost(func(spec hosts.Spec) bool { return spec.Location == home.Self })
	if static && netx.IsLocal(p.self) {
		readElsewhere := hasHost(func(spec hosts.Spec) bool { return spec.PublicURL != "" && !netx.IsLocal(spec.PublicURL) })
		if ran, err := s.home.AgentHasRun(ctx); err != nil || !ran || readElsewhere {
			return nil, err
		}
	}
	return s.home.PublicRelays(ctx, options.Relays)
}

// hostAt returns nil for a host that the collection no longer has.
func (p *Places) hostAt(location string) *target {
	for _, t := range p.hosts {
		if t.spec.Location == location {
			return t
		}
	}
	return nil
}

// HostURLs lists where the public reads the hosts.
func (p *Places) HostURLs() (urls []string) {
	for _, t := range p.hosts {
		if t.url != "" {
			urls = append(urls, t.url)
		}
	}
	return urls
}

// among returns the hosts with these URLs, agents last, since a laptop's is often away.
func (p *Places) among(hostURLs []string) []*target {
	var others, agents []*target
	for _, t := range p.hosts {
		switch {
		case !slices.Contains(hostURLs, t.url):
		case t.kind == agentHost:
			agents = append(agents, t)
		default:
			others = append(others, t)
		}
	}
	return append(others, agents...)
}

// Page is the collection's web page, or "".
func (p *Places) Page() string { return p.pageWhere(p.HostURLs(), !p.private) }

// Locate fills in a new release's relays, hosts and links, as they will be once every host has it.
func (p *Places) Locate(a nostrx.Announcement, r *release.Release) nostrx.Announcement {
	return p.locate(a, thumbnailPath(r), p.HostURLs())
}

func (p *Places) pageWhere(hostURLs []string, orSite bool) string {
	for _, t := range p.among(hostURLs) {
		if t.kind == agentHost || (t.site != nil && orSite) {
			return t.url + "/" + catalog.SitePlace(p.Address)
		}
	}
	return ""
}

// serves reports whether a host has an archive of this size, or is expected to take it.
func (p *Places) serves(t *target, archiveSize int64) bool {
	if t.archived != nil {
		return *t.archived
	}
	return t.kind == agentHost || (t.kind == plainHost && archiveSize <= p.archiveLimit)
}

// locate returns the announcement with everything that depends on relays and hosts filled in.
func (p *Places) locate(a nostrx.Announcement, thumbnail string, hostURLs []string) nostrx.Announcement {
	if p.unnamed {
		hostURLs = slices.DeleteFunc(slices.Clone(hostURLs), func(url string) bool { return url == p.self })
	}
	located := *a.Store
	located.Hosts, located.Direct = hostURLs, p.direct
	a.Address, a.Store, a.DownloadHints, a.ThumbnailURL = p.Address, &located, nil, ""
	for _, t := range p.among(hostURLs) {
		if p.serves(t, a.ArchiveSize) && (a.ArchiveSHA256 != "" || t.kind == agentHost) {
			a.DownloadHints = append(a.DownloadHints, archiveOn(t.url, a))
		}
	}
	if page := p.pageWhere(hostURLs, siteShows(thumbnail)); page != "" && thumbnail != "" {
		a.ThumbnailURL = page + filesRoute + thumbnail
	}
	return a
}

// archiveOn is the URL of an archive on a host. Only an agent serves one that has no hash yet.
func archiveOn(hostURL string, a nostrx.Announcement) string {
	if a.ArchiveSHA256 == "" {
		return hostURL + "/" + catalog.SitePlace(a.Address) + "archive.colz?version=" + url.QueryEscape(a.Version)
	}
	return hostURL + "/" + a.ArchiveSHA256
}

const filesRoute = "files/"

// thumbnailPath is the escaped path of the largest picture, or "".
func thumbnailPath(r *release.Release) string {
	var best colz.Thumbnail
	for _, thumbnail := range r.Manifest.Thumbnails {
		if _, exists := r.Find(thumbnail.Path); exists && strings.HasPrefix(thumbnail.Type, "image/") && thumbnail.Width >= best.Width {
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
