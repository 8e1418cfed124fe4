package netx

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"
)

func TestADirectHostIsNotReachedRoundAProxy(t *testing.T) {
	for exempt, want := range map[string]string{"example.org": "NO_PROXY", DirectSuffix: "dialled curator-a" + DirectSuffix} {
		t.Setenv("HTTP_PROXY", "socks5://127.0.0.1:1")
		t.Setenv("NO_PROXY", exempt)
		n := New(Options{})
		n.UseDirect(func(_ context.Context, host string) (net.Conn, error) { return nil, errors.New("dialled " + host) })
		if _, err := n.Client(nil).Get("http://curator-a" + DirectSuffix); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with NO_PROXY=%s: %v", exempt, err)
		}
	}
}
