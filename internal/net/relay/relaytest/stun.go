package relaytest

import (
	"net"
	"sync/atomic"
	"testing"

	"github.com/pion/stun/v4"
)

// A STUNServer stands beside a relay where a test makes direct connections.
type STUNServer struct {
	URL   string
	Asked atomic.Int64
}

// StartSTUN answers on loopback until the end of the test.
func StartSTUN(t testing.TB) *STUNServer {
	t.Helper()
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	s := &STUNServer{URL: "stun:" + socket.LocalAddr().String()}
	go func() {
		for packet := make([]byte, 1500); ; {
			n, from, err := socket.ReadFromUDP(packet)
			if err != nil {
				return
			}
			s.Asked.Add(1)
			if request := new(stun.Message); stun.Decode(packet[:n], request) == nil && request.Type == stun.BindingRequest {
				_, _ = socket.WriteToUDP(stun.MustBuild(request, stun.BindingSuccess, &stun.XORMappedAddress{IP: from.IP, Port: from.Port}).Raw, from)
			}
		}
	}()
	return s
}
