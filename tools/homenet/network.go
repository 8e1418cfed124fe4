package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// The outer addresses are set aside for documentation (RFC 5737). colz takes them for public ones, and nothing leads out.
const (
	outerNet   = "203.0.113."
	serverIP   = outerNet + "1"
	relayURL   = "ws://" + serverIP + ":7447"
	stunURLs   = "stun:" + serverIP + ",stun:" + outerNet + "2"
	turnSecret = "not-for-others"
	turnURL    = "turn:curator:" + turnSecret + "@" + serverIP
)

// A network is a server and some homes, each in a network namespace. Its methods
// panic with a failure, which the tests and main recover.
type network struct {
	dir, prefix, colz string
	// backbone has only the bridge that joins the server and the routers.
	backbone, server *machine
	homes            int
	cleanups         []func()
}

type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// unavailable says why no network can be made here, or is nil.
func unavailable() error {
	for _, program := range []string{"ip", "nft", "turnserver", "unshare"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%w; install iproute2, nftables and coturn", err)
		}
	}
	if exec.Command("unshare", "--net", "--mount", "true").Run() != nil {
		return errors.New("network namespaces cannot be made here; that needs root on Linux")
	}
	return nil
}

// withNetwork runs use on a network whose server has only a relay and coturn, and then removes all of it.
func withNetwork(colz string, use func(*network)) (err error) {
	n := &network{colz: colz, prefix: "colz-" + rand.Text()[:6] + "-"}
	defer func() {
		stopped := recover()
		for _, cleanup := range slices.Backward(n.cleanups) {
			cleanup()
		}
		if failed, is := stopped.(failure); is {
			err = failed.error
		} else if stopped != nil {
			panic(stopped)
		}
	}()
	n.dir, err = os.MkdirTemp("", "colz-homenet-")
	check(err)
	n.onClose(func() { _ = os.RemoveAll(n.dir) })
	n.backbone, n.server = n.newMachine("backbone"), n.newMachine("server")
	n.backbone.ip("link add lan up type bridge")
	n.server.plug(n.backbone, serverIP, outerNet+"2")
	n.server.start("turnserver", "-n", "--no-cli", "--no-tls", "--no-dtls", "--no-tcp", "--relay-threads=1", "--log-file=stdout",
		"--pidfile="+n.server.path("pid"), "--db="+n.server.path("turn.db"), "--listening-ip="+serverIP, "--listening-ip="+outerNet+"2",
		"--relay-ip="+serverIP, "--lt-cred-mech", "--realm=homenet", "--user=curator:"+turnSecret)
	waitUntil("coturn listens", func() bool { return strings.Contains(n.server.run("ss", "-uln"), outerNet+"2:3478") })
	use(n)
	return nil
}

func (n *network) onClose(cleanup func()) { n.cleanups = append(n.cleanups, cleanup) }

func (n *network) newMachine(name string) *machine {
	m := &machine{network: n, name: name, namespace: n.prefix + name}
	check(os.Mkdir(filepath.Join(n.dir, name), 0o700))
	mustRun(exec.Command("ip", "netns", "add", m.namespace))
	n.onClose(func() { _ = exec.Command("ip", "netns", "delete", m.namespace).Run() })
	m.ip("link set lo up")
	return m
}

// plug joins m to the bridge of another machine.
func (m *machine) plug(to *machine, addresses ...string) {
	m.ip("link add eth0 type veth peer name %s netns %s", m.name, to.namespace)
	m.attach(to, addresses...)
}

func (m *machine) attach(to *machine, addresses ...string) {
	to.ip("link set %s master lan up", m.name)
	m.ip("link set eth0 up")
	for _, address := range addresses {
		m.ip("address add %s/24 dev eth0", address)
	}
}

// A home is a router, and a machine behind it.
type home struct {
	*machine
	router *machine
	// outer is the router's public address, and inner the first three numbers of those behind it.
	outer, inner string
}

// Without the input chain, a packet that comes before its answer has gone out takes the port that the answer would have got.
const routerRules = `flush ruleset
table ip router {
	chain out { type nat hook postrouting priority srcnat; oifname "eth0" masquerade %s; }
	chain forwarded { type nat hook prerouting priority dstnat; }
	chain in { type filter hook input priority filter; iifname "eth0" ct state new drop; }
}`

// newHome connects a router by a plain cable, or by a line if that is not the zero value.
func (n *network) newHome(name string, l line) *home {
	n.homes++
	h := &home{router: n.newMachine(name + "-r"), outer: fmt.Sprint(outerNet, 10+n.homes), inner: fmt.Sprintf("192.168.%d.", n.homes)}
	if l == (line{}) {
		h.router.plug(n.backbone, h.outer)
	} else {
		l.lay(h.router, n.backbone)
		h.router.attach(n.backbone, h.outer)
	}
	h.router.ip("link add lan up type bridge")
	h.router.ip("address add %s1/24 dev lan", h.inner)
	h.router.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
	h.router.run("nft", fmt.Sprintf(routerRules, ""))
	h.machine = h.newMachine(name, 2)
	return h
}

func (h *home) newMachine(name string, number int) *machine {
	m := h.router.network.newMachine(name)
	m.plug(h.router, fmt.Sprint(h.inner, number))
	m.ip("route add default via %s1", h.inner)
	return m
}

// randomisePorts has the router give each destination another port.
func (h *home) randomisePorts() { h.router.run("nft", fmt.Sprintf(routerRules, "fully-random")) }

// changeAddress does what a provider does overnight.
func (h *home) changeAddress() {
	h.router.ip("address delete %s/24 dev eth0", h.outer)
	h.outer = outerNet + "1" + strings.TrimPrefix(h.outer, outerNet)
	h.router.ip("address add %s/24 dev eth0", h.outer)
}

func (h *home) forward(port int) {
	h.router.run("nft", fmt.Sprintf(`add rule ip router forwarded iifname "eth0" meta l4proto { tcp, udp } th dport %d dnat to %s2`, port, h.inner))
}

// traffic is the bytes that the machine has sent and received, with all headers.
func (m *machine) traffic() int64 {
	type direction struct{ Bytes int64 }
	var links []struct{ Stats64 struct{ Rx, Tx direction } }
	check(json.Unmarshal([]byte(m.ip("-statistics -json link show eth0")), &links))
	return links[0].Stats64.Rx.Bytes + links[0].Stats64.Tx.Bytes
}
