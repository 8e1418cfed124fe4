package app

import (
	"context"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/direct"
)

// A DirectService says how others find a path to this home's agent.
type DirectService struct {
	Relays []string `json:"relays"`
	// Servers are the STUN and TURN servers, without their logins.
	Servers []string `json:"servers"`
	// Public lists those of both that are colz's choice, not the user's.
	Public []string `json:"public,omitempty"`
}

// A Contact is how the last attempt at a direct connection went.
type Contact = direct.Contact

// directService is nil unless the folder is served directly.
func directService(ctx context.Context, h *home.Home, folder *home.Folder) (service *DirectService, err error) {
	if !folder.ServesDirectly() {
		return nil, nil
	}
	service = &DirectService{Servers: []string{}}
	if service.Relays, err = h.DirectRelays(ctx, folder); err != nil {
		return nil, err
	}
	servers, err := h.DirectServers(ctx)
	for _, server := range servers {
		service.Servers = append(service.Servers, server.String())
	}
	if folder.Kind == home.Published && slices.Equal(service.Relays, direct.PublicRelays) {
		service.Public = slices.Clone(service.Relays)
	}
	if slices.Equal(service.Servers, direct.PublicSTUN) {
		service.Public = append(service.Public, service.Servers...)
	}
	return service, err
}

// directServiceAt is nil also if the folder cannot be read, since it only adds to a report.
func (a *App) directServiceAt(ctx context.Context, dir string) *DirectService {
	dir, _ = home.ResolveDir(dir)
	folder, err := home.FolderAt(ctx, a.home.DB, dir)
	if err != nil {
		return nil
	}
	service, _ := directService(ctx, a.home, folder)
	return service
}

// tellOfDirect says, to a user who has just asked for direct connections, whose servers help with them.
func (a *App) tellOfDirect(ctx context.Context, dir string, asked *bool) {
	if asked == nil {
		return
	}
	if service := a.directServiceAt(ctx, dir); service != nil && len(service.Public) > 0 {
		a.warnf("direct connections use these public servers, as you have named none with --relay or `colz config stun-servers`: %s", strings.Join(service.Public, ", "))
	}
}
