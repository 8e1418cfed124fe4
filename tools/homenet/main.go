// Command homenet times a first sync between two homes behind routers, by colz and by Syncthing, and prints a Markdown table.
//
//	go run ./tools/homenet [-runs 3] [-lines cable,delay,loss] [-tools colz,quic,tcp] [-congestion cubic]
//
// The homes, their routers and a server are network namespaces with no route out. The clock starts when the
// curator has published or scanned, and stops when the subscriber has every file, so it includes connecting.
// The package's tests take colz through the same network.
//
// It needs root on Linux, iproute2, nftables and coturn, and for the benchmark syncthing and curl.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"time"
)

// A contender gets ready, and returns what is timed.
type contender func(curator, subscriber *home) (sync func())

func overColz(curator, subscriber *home) func() {
	address, _ := curator.share()
	subscriber.colz("status") // makes its database before the clock starts, as Syncthing does
	return func() { subscriber.colz("subscribe", address, subscriber.books()) }
}

var contenders = map[string]contender{"colz": overColz, "quic": overSyncthing("quic"), "tcp": overSyncthing("tcp")}

var headings = map[string]string{"colz": "colz", "quic": "Syncthing, QUIC", "tcp": "Syncthing, TCP"}

type condition struct {
	line
	megabytes   int
	description string
}

var conditions = map[string]condition{
	"cable": {line{}, 200, "no limit"},
	"delay": {line{20 * time.Millisecond, 100, 0}, 100, "100 Mbit/s, 40 ms round trip"},
	"loss":  {line{20 * time.Millisecond, 100, 0.01}, 20, "the same, 1% loss each way"},
}

var (
	colzFlag   = flag.String("colz", "", "colz `binary` to use (default: build ./cmd/colz)")
	runs       = flag.Int("runs", 3, "runs of each cell; the table shows the median")
	lines      = flag.String("lines", "cable,delay,loss", "rows, with commas between")
	tools      = flag.String("tools", "colz,quic,tcp", "columns, with commas between: colz, and Syncthing over quic or tcp")
	congestion = flag.String("congestion", "cubic", "TCP's congestion control; most systems come with cubic")
)

func main() {
	flag.Parse()
	if err := benchmark(strings.Split(*lines, ","), strings.Split(*tools, ",")); err != nil {
		log.Fatal(err)
	}
}

func benchmark(rows, columns []string) error {
	if flag.NArg() > 0 || *runs < 1 || slices.ContainsFunc(rows, func(row string) bool { return conditions[row].megabytes == 0 }) ||
		slices.ContainsFunc(columns, func(column string) bool { return contenders[column] == nil }) {
		return fmt.Errorf("unknown line or tool, or no runs; see -help")
	}
	if err := unavailable(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "colz-homenet-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if *colzFlag == "" {
		if *colzFlag, err = buildColz(dir); err != nil {
			return err
		}
	}
	table := "| Line | Data |"
	for _, column := range columns {
		table += " " + headings[column] + " |"
	}
	table += "\n|---|--:|" + strings.Repeat("--:|", len(columns))
	for _, row := range rows {
		c, times := conditions[row], map[string][]float64{}
		// The tools take turns, so that a drift in the machine's speed reaches all of them.
		for _, column := range slices.Repeat(columns, *runs) {
			took, err := measure(c, contenders[column])
			if err != nil {
				return err
			}
			log.Printf("%s: %s: %.1f s", row, column, took.Seconds())
			times[column] = append(times[column], took.Seconds())
		}
		table += fmt.Sprintf("\n| %s | %d MB |", c.description, c.megabytes)
		for _, column := range columns {
			table += fmt.Sprintf(" %.1f s |", slices.Sorted(slices.Values(times[column]))[*runs/2])
		}
	}
	fmt.Println(table)
	return nil
}

func measure(c condition, prepare contender) (took time.Duration, err error) {
	err = withNetwork(*colzFlag, func(n *network) {
		curator, subscriber := n.newHome("curator", c.line), n.newHome("subscriber", line{})
		curator.ip("route change default via %s1 congctl %s", curator.inner, *congestion)
		curator.addBooks(c.megabytes)
		sync := prepare(curator, subscriber)
		subscriber.run("sync", "--file-system", n.dir)
		began := time.Now()
		sync()
		took = time.Since(began)
		subscriber.requireBooksOf(curator.machine)
	})
	return took, err
}
