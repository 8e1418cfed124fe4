package main

import (
	"fmt"
	"html"
	"os"
	"strings"
)

// syncthingConfig has no discovery, relays or reports. The peer is paused until the clock starts.
const syncthingConfig = `<configuration version="36">
  <folder id="books" path="%[1]s" type="sendreceive" rescanIntervalS="0" fsWatcherEnabled="false"><device id="%[2]s"/></folder>
  <device id="%[2]s" compression="metadata"><address>%[3]s</address><paused>true</paused></device>
  <gui enabled="true" tls="false"><address>127.0.0.1:8384</address><apikey>homenet</apikey></gui>
  <options>
    <listenAddress>%[4]s://0.0.0.0:22000</listenAddress>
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

func (m *machine) newSyncthing() (id string) {
	m.run("syncthing", "generate", "--home", m.path("syncthing"), "--no-default-folder", "--skip-port-probing")
	return strings.TrimSpace(m.run("syncthing", "serve", "--home", m.path("syncthing"), "--device-id"))
}

func (m *machine) askSyncthing(method, path string) (string, error) {
	return m.try("curl", "--silent", "--fail", "--request", method, "--header", "X-API-Key: homenet", "http://127.0.0.1:8384/rest/"+path)
}

// startSyncthing returns once the folder is scanned.
func (m *machine) startSyncthing(scheme, peer, peerAddress string) {
	config := fmt.Sprintf(syncthingConfig, html.EscapeString(m.books()), peer, peerAddress, scheme)
	check(os.WriteFile(m.path("syncthing/config.xml"), []byte(config), 0o600))
	running := m.start("syncthing", "serve", "--home", m.path("syncthing"), "--no-browser", "--no-restart", "--no-upgrade")
	running.awaitLine("Completed initial scan")
	running.awaitLine("GUI and API listening")
}

func (m *machine) resumeSyncthing() {
	_, err := m.askSyncthing("POST", "system/resume")
	check(err)
}

// overSyncthing gives it a forwarded port, since it finds no path without its discovery servers.
func overSyncthing(scheme string) contender {
	return func(curator, subscriber *home) func() {
		curator.forward(22000)
		curatorID, subscriberID := curator.newSyncthing(), subscriber.newSyncthing()
		curator.startSyncthing(scheme, subscriberID, "dynamic")
		subscriber.startSyncthing(scheme, curatorID, scheme+"://"+curator.outer+":22000")
		curator.resumeSyncthing()
		return func() {
			subscriber.resumeSyncthing()
			waitUntil("Syncthing has all", func() bool { return subscriber.hasAsManyBooksAs(curator.machine) })
		}
	}
}
