package direct

import (
	"context"
	"net/netip"
	"time"
)

// A Survey is how this machine looks from outside.
type Survey struct {
	// Mapped are the addresses that the STUN servers see.
	Mapped []netip.AddrPort
	// Scattered says that the router gives each destination another port. It takes two servers to tell.
	Scattered bool
	// Relayed says that a TURN server lends an address, and TURNFailure why one does not.
	Relayed     bool
	TURNFailure error
}

// Survey asks the user's own servers.
func (n *Node) Survey(ctx context.Context, servers []Server) (Survey, error) {
	p, err := n.newPath(ctx, nil, 0)
	if err != nil {
		return Survey{}, err
	}
	defer p.close()
	p.gather(ownServers(servers), 300*time.Millisecond)
	return Survey{Mapped: p.own.Mapped, Scattered: p.own.scattered(), Relayed: p.relayed != nil, TURNFailure: p.turnFailure}, nil
}
