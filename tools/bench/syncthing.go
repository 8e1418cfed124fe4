package main

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// syncthingConfig turns off everything that would leave loopback. A peer with a
// "dynamic" address is never dialled, because there is no discovery.
const syncthingConfig = `<configuration version="36">
  <folder id="bench" path="%[1]s" type="sendreceive" rescanIntervalS="0" fsWatcherEnabled="false" fsWatcherDelayS="1">
    <device id="%[2]s"/>
    <device id="%[3]s"/>
  </folder>
  <device id="%[2]s" compression="always"><address>dynamic</address></device>
  <device id="%[3]s" compression="always"><address>%[4]s</address></device>
  <gui enabled="true" tls="false"><address>%[5]s</address><apikey>%[6]s</apikey></gui>
  <options>
    <listenAddress>tcp://%[7]s</listenAddress>
    <globalAnnounceEnabled>false</globalAnnounceEnabled>
    <localAnnounceEnabled>false</localAnnounceEnabled>
    <relaysEnabled>false</relaysEnabled>
    <natEnabled>false</natEnabled>
    <stunKeepaliveStartS>0</stunKeepaliveStartS>
    <urAccepted>-1</urAccepted>
    <crashReportingEnabled>false</crashReportingEnabled>
    <autoUpgradeIntervalH>0</autoUpgradeIntervalH>
    <startBrowser>false</startBrowser>
    <setLowPriority>false</setLowPriority>
  </options>
</configuration>
`

// syncthing is two devices, of which the subscriber dials the curator. Each is
// started by its first publish or pull.
type syncthing struct {
	*trial
	curator, subscriber *device
}

// A device is one Syncthing daemon.
type device struct {
	*trial
	home, id    string
	api, apiKey string
	running     bool
}

type folderStatus struct {
	State                        string
	LocalFiles, LocalDirectories int
	NeedTotalItems               int
}

func startSyncthing(t *trial) (*syncthing, error) {
	backend, err := t.openProxy()
	if err != nil {
		return nil, err
	}
	s := &syncthing{trial: t}
	if s.curator, err = newDevice(t, "curator"); err != nil {
		return nil, err
	}
	if s.subscriber, err = newDevice(t, "subscriber"); err != nil {
		return nil, err
	}
	if err := s.curator.configure(t.src, backend, s.subscriber, "dynamic"); err != nil {
		return nil, err
	}
	return s, s.subscriber.configure(t.dst, "127.0.0.1:0", s.curator, "tcp://"+t.proxy.address())
}

func newDevice(t *trial, name string) (*device, error) {
	d := &device{trial: t, home: t.path(name), apiKey: rand.Text()}
	if err := t.exec("syncthing", "generate", "--home", d.home, "--no-default-folder", "--skip-port-probing"); err != nil {
		return nil, err
	}
	id, err := t.output(t.root, "syncthing", "serve", "--home", d.home, "--device-id")
	if err != nil {
		return nil, err
	}
	d.id = strings.TrimSpace(string(id))
	d.api, err = freeAddress()
	return d, err
}

func (d *device) configure(folder, listen string, peer *device, peerAddress string) error {
	config := fmt.Sprintf(syncthingConfig, html.EscapeString(folder), d.id, peer.id, peerAddress, d.api, d.apiKey, listen)
	return os.WriteFile(filepath.Join(d.home, "config.xml"), []byte(config), 0o600)
}

func (d *device) call(method, path, body string) ([]byte, error) {
	request, err := http.NewRequestWithContext(d.ctx, method, "http://"+d.api+"/rest/"+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("X-API-Key", d.apiKey)
	return fetch(request)
}

// idleStatus fails while the device scans or has files to fetch.
func (d *device) idleStatus() (status folderStatus, err error) {
	body, err := d.call(http.MethodGet, "db/status?folder=bench", "")
	if err != nil {
		return status, err
	}
	if err := json.Unmarshal(body, &status); err != nil {
		return status, err
	}
	if status.State != "idle" || status.NeedTotalItems > 0 {
		return status, fmt.Errorf("syncthing is busy: %+v", status)
	}
	return status, nil
}

func (d *device) idle() error {
	_, err := d.idleStatus()
	return err
}

func (d *device) launch() error {
	d.running = true
	_, err := d.spawn(d.idle, "syncthing", "serve", "--home", d.home, "--no-browser", "--no-restart", "--no-upgrade")
	return err
}

func (s *syncthing) publish() error {
	if !s.curator.running {
		if err := s.curator.launch(); err != nil {
			return err
		}
	}
	_, err := s.curator.call(http.MethodPost, "db/scan?folder=bench", "")
	return err
}

func (s *syncthing) pull() error {
	if s.subscriber.running {
		return s.waitUntilEqual()
	}
	// The first pull is timed, so it asks the daemon instead of reading the tree.
	want, err := s.curator.idleStatus()
	if err != nil {
		return err
	}
	if err := s.subscriber.launch(); err != nil {
		return err
	}
	return s.waitFor(100*time.Millisecond, func() error {
		got, err := s.subscriber.idleStatus()
		if err == nil && got != want {
			return fmt.Errorf("the subscriber has %+v, the curator %+v", got, want)
		}
		return err
	})
}

// connect has nothing to do: the devices stay connected after the first pull.
func (*syncthing) connect() error { return nil }

func (s *syncthing) watch() error {
	if _, err := s.curator.call(http.MethodPatch, "config/folders/bench", `{"fsWatcherEnabled":true}`); err != nil {
		return err
	}
	return s.waitFor(100*time.Millisecond, s.curator.idle)
}
