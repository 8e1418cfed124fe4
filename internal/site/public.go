package site

import (
	"context"
	"net/http"
	"time"

	"github.com/colz-sync/colz/internal/netx"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/nostrx"
)

const (
	downloadTimeout = 15 * time.Second
	maxDownload     = 128 << 10
)

// Download reads one of a site's small files as the public does.
func Download(ctx context.Context, client *http.Client, url string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	data, _, err := netx.Download(ctx, client, url, maxDownload)
	return data, err
}

// Shown returns the announcement in the collection's place on the host at base, or nil.
func Shown(ctx context.Context, client *http.Client, base string, address nostrx.Address) *release.Signed {
	data, _ := Download(ctx, client, base+"/"+Place(address)+announcementName)
	return announcementOf(address, data)
}

func announcementOf(address nostrx.Address, data []byte) *release.Signed {
	if signed, _ := release.Parse(string(data)); signed != nil && signed.Address.Coordinate() == address.Coordinate() {
		return signed
	}
	return nil
}
