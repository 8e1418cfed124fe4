package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// The homes of a colz trial.
const (
	curatorHome    = "curator"
	subscriberHome = "subscriber"
	hostHome       = "host"
)

// colzPair is a curator and a subscriber, driven through the command line.
type colzPair struct {
	*trial
	destination []string // publish's flags for an outside relay and host
	latest      release
	subscribed  bool
	follower    *daemon // the subscriber's agent, once connected
}

// A release is what publish reports.
type release struct {
	Address       string `json:"address"`
	ArchiveSHA256 string `json:"archive_sha256"`
}

// startColz makes the curator's own agent the relay and host.
func startColz(t *trial) (*colzPair, error) {
	c := &colzPair{trial: t}
	return c, c.serve(curatorHome)
}

// startHostedColz has the curator publish to a third agent, through the proxy.
func startHostedColz(t *trial) (*colzPair, error) {
	c := &colzPair{trial: t}
	out, err := c.run(curatorHome, "key", "show", "--json")
	if err != nil {
		return nil, err
	}
	var key struct{ Npub string }
	if err := json.Unmarshal(out, &key); err != nil {
		return nil, fmt.Errorf("read the curator's key: %w", err)
	}
	if err := c.serve(hostHome, "--allow", key.Npub); err != nil {
		return nil, err
	}
	c.destination = []string{"--relay", "ws://" + t.proxy.address(), "--host", t.proxy.url()}
	return c, nil
}

func (c *colzPair) argv(home string, args ...string) []string {
	return append([]string{c.colz, "--home", c.path(home)}, args...)
}

func (c *colzPair) run(home string, args ...string) ([]byte, error) {
	return c.output(c.root, c.argv(home, args...)...)
}

// serve starts the agent behind the proxy.
func (c *colzPair) serve(home string, flags ...string) error {
	backend, err := c.openProxy()
	if err != nil {
		return err
	}
	_, err = c.startAgent(home, backend, append(flags, "--public-url", "http://"+c.front)...)
	return err
}

func (c *colzPair) startAgent(home, address string, flags ...string) (*daemon, error) {
	healthy := func() error {
		_, err := get(c.ctx, "http://"+address+"/healthz")
		return err
	}
	return c.spawn(healthy, c.argv(home, append([]string{"agent", "--listen", address}, flags...)...)...)
}

func (c *colzPair) publish() error { return c.publishFolder(c.src) }

func (c *colzPair) watch() error { return c.publishFolder(c.src, "--watch") }

func (c *colzPair) publishFolder(dir string, flags ...string) error {
	args := append([]string{"publish", dir, "--json"}, c.destination...)
	out, err := c.run(curatorHome, append(args, flags...)...)
	if err != nil {
		return err
	}
	return json.Unmarshal(out, &c.latest)
}

func (c *colzPair) subscribe(dir string, flags ...string) error {
	c.subscribed = true
	return c.exec(c.argv(subscriberHome, append([]string{"subscribe", c.latest.Address, dir}, flags...)...)...)
}

func (c *colzPair) pull() error {
	switch {
	case !c.subscribed:
		return c.subscribe(c.dst)
	case c.follower == nil:
		return c.exec(c.argv(subscriberHome, "sync")...)
	default:
		return c.waitUntilEqual()
	}
}

func (c *colzPair) connect() error {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	if c.follower, err = c.startAgent(subscriberHome, address); err != nil {
		return err
	}
	return c.waitFor(50*time.Millisecond, func() error {
		if c.proxy.websockets() == 0 {
			return errors.New("the subscriber's agent has not reached the relay")
		}
		return nil
	})
}

// direct ignores any web proxy in the environment.
var direct = &http.Client{Transport: &http.Transport{}, Timeout: patience}

func get(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	return fetch(request)
}

// fetch returns the body of a successful answer.
func fetch(request *http.Request) ([]byte, error) {
	response, err := direct.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s %s: %s", request.Method, request.URL, response.Status)
	}
	return io.ReadAll(response.Body)
}
