package home

import "net"

// URLOfListener guesses the web address of an agent that has no public URL. One
// that listens on every interface is named by its address on the local network.
func URLOfListener(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = networkAddress()
	}
	return "http://" + net.JoinHostPort(host, port)
}

func networkAddress() string {
	addresses, _ := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, isIP := address.(*net.IPNet); isIP && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
			return network.IP.String()
		}
	}
	return "127.0.0.1"
}
