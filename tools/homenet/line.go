package main

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"time"
)

// A line is a router's slow and lossy connection, the same in both directions. It needs no netem, which some kernels lack.
type line struct {
	delay    time.Duration
	megabits int
	loss     float64
}

// modemQueue is how much waits for the line before packets are dropped.
const modemQueue = 50 * time.Millisecond

// lay makes the devices that plug would, and carries the frames between them.
func (l line) lay(from, to *machine) {
	near, far := from.newTap("eth0"), to.newTap(from.name)
	go l.carry(near, far)
	go l.carry(far, near)
}

func (m *machine) newTap(name string) *os.File {
	provisional := "colz" + rand.Text()[:8]
	tap, err := openTap(provisional)
	check(err)
	m.network.onClose(func() { _ = tap.Close() })
	mustRun(exec.Command("ip", "link", "set", provisional, "netns", m.namespace, "name", name, "txqueuelen", "10000"))
	return tap
}

func (l line) carry(from, to *os.File) {
	type frame struct {
		data []byte
		due  time.Time
	}
	underWay := make(chan frame, 1<<14)
	defer close(underWay)
	go func() {
		for next := range underWay {
			time.Sleep(time.Until(next.due))
			_, _ = to.Write(next.data) // one more loss
		}
	}()
	var free time.Time
	for buffer := make([]byte, 2048); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		now := time.Now()
		if free.Sub(now) > modemQueue || mathrand.Float64() < l.loss {
			continue
		}
		if free.Before(now) {
			free = now
		}
		free = free.Add(time.Duration(8*n) * time.Microsecond / time.Duration(l.megabits))
		underWay <- frame{slices.Clone(buffer[:n]), free.Add(l.delay)}
	}
}
