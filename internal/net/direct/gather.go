package direct

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/stun/v4"
	"github.com/pion/turn/v5"
	"github.com/quic-go/quic-go"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/net/netx"
)

const (
	gatherTime = 2 * time.Second
	askEvery   = 200 * time.Millisecond
	// leastGrace is how long the other STUN servers are waited for once one has answered.
	leastGrace = 20 * time.Millisecond
	maxPacket  = 1500
)

// A stunServer may be at a private address only if it is trusted.
type stunServer struct {
	Server
	trusted bool
}

func ownServers(servers []Server) (own []stunServer) {
	for _, server := range servers {
		own = append(own, stunServer{server, true})
	}
	return own
}

// gather learns this side's addresses. A server that fails only leaves its own out.
func (p *path) gather(servers []stunServer, grace time.Duration) {
	ctx, cancel := context.WithTimeout(p.ctx, gatherTime)
	defer cancel()
	var allocating sync.WaitGroup
	if i := slices.IndexFunc(servers, stunServer.IsTURN); i >= 0 {
		allocating.Go(func() {
			if p.turnFailure = p.allocate(ctx, servers[i].Server); p.turnFailure != nil {
				p.turnFailure = fmt.Errorf("%s lends no address: %w", servers[i], p.turnFailure)
			}
		})
	}
	answered := p.askSTUN(ctx, atMost(maxServers, servers), grace)
	for _, target := range slices.Concat(answered, p.trusted) {
		if source := sourceTowards(target); source.IsValid() {
			p.own.Local = appendNew(p.own.Local, netip.AddrPortFrom(source, addressOf(p.plain.Conn.LocalAddr()).Port()))
		}
	}
	allocating.Wait()
}

func appendNew(list []netip.AddrPort, address netip.AddrPort) []netip.AddrPort {
	if slices.Contains(list, address) {
		return list
	}
	return atMost(maxCandidates, append(list, address))
}

// askSTUN asks from the path's own socket, since a router maps each socket by itself. It returns the servers that answered.
func (p *path) askSTUN(ctx context.Context, servers []stunServer, grace time.Duration) (answered []netip.Addr) {
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	began, request := time.Now(), stun.MustBuild(stun.TransactionID, stun.BindingRequest)
	for _, server := range servers {
		asking.Go(func() {
			for targets := resolve(ctx, server); ctx.Err() == nil; _ = work.Sleep(ctx, askEvery) {
				for _, target := range targets {
					p.send(p.plain, request.Raw, target)
				}
			}
		})
	}
	for packet := make([]byte, maxPacket); len(servers) > 0; {
		n, from, err := p.plain.ReadNonQUICPacket(ctx, packet)
		if err != nil {
			break
		}
		var reply stun.Message
		var mapped stun.XORMappedAddress
		if stun.Decode(packet[:n], &reply) != nil || reply.TransactionID != request.TransactionID || mapped.GetFrom(&reply) != nil {
			continue
		}
		if answered == nil {
			time.AfterFunc(max(grace, time.Since(began)/2), cancel)
		}
		if server := addressOf(from).Addr(); !slices.Contains(answered, server) {
			answered = atMost(2*maxServers, append(answered, server))
		}
		p.own.Mapped = appendNew(p.own.Mapped, addressOf(&net.UDPAddr{IP: mapped.IP, Port: mapped.Port}))
	}
	return answered
}

// resolve returns at most one address of each family, IPv4 first.
func resolve(ctx context.Context, server stunServer) (targets []netip.AddrPort) {
	host, service, _ := net.SplitHostPort(server.Address)
	port, _ := net.DefaultResolver.LookupPort(ctx, "udp", service) // a number, which ParseServer has checked
	found, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	for _, v4 := range []bool{true, false} {
		if i := slices.IndexFunc(found, func(a netip.Addr) bool { return a.Unmap().Is4() == v4 && (server.trusted || netx.IsPublic(a)) }); i >= 0 {
			targets = append(targets, plainAddress(netip.AddrPortFrom(found[i], uint16(port))))
		}
	}
	return targets
}

// sourceTowards asks the system which of this machine's addresses leads to target. It sends nothing.
func sourceTowards(target netip.Addr) netip.Addr {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(target, 9)))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return addressOf(conn.LocalAddr()).Addr()
}

func addressOf(address net.Addr) netip.AddrPort {
	if udp, is := address.(*net.UDPAddr); is {
		return plainAddress(udp.AddrPort())
	}
	return netip.AddrPort{}
}

// allocate borrows an address from a TURN server.
func (p *path) allocate(ctx context.Context, server Server) error {
	targets := resolve(ctx, stunServer{server, true})
	if len(targets) == 0 {
		return errors.New("its name is unknown")
	}
	socket, err := net.ListenUDP("udp", nil)
	if err != nil {
		return err
	}
	_ = socket.SetReadBuffer(4 << 20) // the system may grant less
	password, _ := server.login.Password()
	client, err := turn.NewClient(&turn.ClientConfig{
		TURNServerAddr: targets[0].String(), Username: server.login.Username(), Password: password,
		Conn: socket, LoggerFactory: quiet, RequestedAddressFamily: turn.RequestedAddressFamilyIPv4,
	})
	if err != nil {
		return errors.Join(err, socket.Close())
	}
	hangUp := func() {
		_ = socket.Close()
		client.Close()
	}
	err = client.Listen()
	var lent net.PacketConn
	if err == nil {
		lent, err = client.AllocateWithContext(ctx)
	}
	if err != nil {
		hangUp()
		return cmp.Or(ctx.Err(), err)
	}
	p.relayed, p.own.Relayed = &quic.Transport{Conn: lent}, []netip.AddrPort{addressOf(lent.LocalAddr())}
	prepare(p.relayed)
	p.giveBack = sync.OnceFunc(func() {
		_ = lent.Close()
		hangUp()
		_ = p.relayed.Close()
	})
	return nil
}
