package netx

import (
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"testing"
	"time"
)

func TestAddressClasses(t *testing.T) {
	for want, addresses := range map[bool][]string{
		true: {"8.8.8.8", "172.32.0.1", "100.128.0.1", "2606:4700::1", "::ffff:8.8.8.8", "64:ff9b::808:808", "2002:808:808::1"},
		false: {
			"127.0.0.1", "127.9.9.9", "10.0.0.1", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "0.1.2.3",
			"224.0.0.1", "255.255.255.255", "198.18.0.1", "::", "::1", "fe80::1%eth0", "fc00::1", "fec0::1", "ff02::1",
			"::ffff:127.0.0.1", "::ffff:10.0.0.1", "::127.0.0.1", "64:ff9b::a00:1", "64:ff9b::7f00:1%eth0", "64:ff9b:1::1",
			"2002:7f00:1::", "2001::1",
		},
	} {
		for _, address := range addresses {
			if got := IsPublic(netip.MustParseAddr(address)); got != want {
				t.Errorf("IsPublic(%s) = %v", address, got)
			}
		}
	}
}

func TestTrust(t *testing.T) {
	named := []string{"ws://127.0.0.1:7447", "wss://NAS.example./relay", "not a URL", ""}
	for _, c := range []struct {
		url                 string
		host, origin, local bool
	}{
		{"http://localhost:7447/x", true, true, true},
		{"http://[::1]:8080", true, false, true},
		{"https://nas.example:443", true, true, false},
		{"http://nas.example", true, false, false},
		{"https://nas.example.other.example", false, false, false},
		{"https://nas.example@other.example", false, false, false},
		{"http://0.0.0.0:7447", false, false, true},
		{"http://192.168.1.2:7447", false, false, false},
		{"/no/host", false, false, false},
	} {
		u, err := url.Parse(c.url)
		if err != nil {
			t.Fatal(err)
		}
		host, origin, local := TrustHosts(named...)(u), TrustOrigins(named...)(u), IsLocal(c.url)
		if host != c.host || origin != c.origin || local != c.local {
			t.Errorf("%s: host %v, origin %v, local %v", c.url, host, origin, local)
		}
	}
}

func TestParseRate(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "none": 0, "4096": 4096, "12B": 12, "2MB": 2e6, "500KiB/s": 512000, " 1.5 gb ": 15e8, "1M": 1e6, "1Mi": 1 << 20,
	} {
		if got, err := ParseRate(text); got != want || err != nil {
			t.Errorf("ParseRate(%q) = %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-1", "MB", "1,5MB", "8Mbps", "1e3", "0.2", "NaN", "99999999TB"} {
		if got, err := ParseRate(text); err == nil {
			t.Errorf("ParseRate(%q) = %d", text, got)
		}
	}
}

func FuzzParseSize(f *testing.F) {
	f.Add("1.5 GiB")
	f.Fuzz(func(t *testing.T, text string) {
		size, err := ParseSize(text)
		if err != nil {
			return
		}
		if again, err := ParseSize(strconv.FormatInt(size, 10)); again != size || err != nil {
			t.Errorf("%q is %d, which reads back as %d, %v", text, size, again, err)
		}
	})
}

func TestBackoffGrowsToItsCap(t *testing.T) {
	for attempt, ceiling := range map[int]time.Duration{-1: firstBackoff, 0: firstBackoff, 3: 4 * time.Second, 1000: maxBackoff} {
		if got := Backoff(attempt); got < ceiling/2 || got > ceiling {
			t.Errorf("Backoff(%d) = %s", attempt, got)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-5": 0, "7": 7 * time.Second, "99999999999999": time.Hour,
		"Mon, 02 Jan 2006 15:05:05 GMT": time.Minute, "Mon, 02 Jan 2006 15:00:00 GMT": 0,
	} {
		if got := RetryAfter(http.Header{"Retry-After": {text}, "Date": {"Mon, 02 Jan 2006 15:04:05 GMT"}}); got != want {
			t.Errorf("RetryAfter(%q) = %s", text, got)
		}
	}
}
