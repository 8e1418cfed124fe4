package confine

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"
)

var hoard [][]byte

func descend(depth uint32) uint32 {
	if depth == math.MaxUint32 {
		return 0
	}
	return descend(depth+1) + 1
}

func misbehave(content *io.SectionReader, how string) (uint32, error) {
	switch how {
	case "loop":
		for {
			runtime.Gosched()
		}
	case "hoard":
		hoard = append(hoard, make([]byte, 1<<30))
	case "recurse":
		return descend(0), nil
	case "panic":
		panic("index out of range")
	case "sleep":
		time.Sleep(time.Hour)
	}
	fmt.Println("a library's chatter")
	data, err := io.ReadAll(content)
	return crc32.ChecksumIEEE(data), err
}

var (
	roomy = Define("roomy", Limits{CPU: 20 * time.Second, Memory: 512 << 20, Workers: 1}, misbehave)
	brief = Define("brief", Limits{CPU: 200 * time.Millisecond, Memory: 512 << 20, Workers: 1}, misbehave)
)

func init() { Serve() }

func TestAFaultCostsOnlyItsOwnResult(t *testing.T) {
	text := strings.Repeat("0123456", 3*blockSize/7)
	content := io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
	for how, want := range map[string]string{"loop": "too long", "hoard": "too much memory", "recurse": "crashed", "panic": "damaged: index out of range"} {
		job := roomy
		if how == "loop" {
			job = brief
		}
		if _, err := job.Run(t.Context(), content, how); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", how, err, want)
		}
		if sum, err := job.Run(t.Context(), content, ""); err != nil || sum != crc32.ChecksumIEEE([]byte(text)) {
			t.Errorf("after %s: %x, %v", how, sum, err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := roomy.Run(ctx, content, "sleep"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a job that is called off: %v", err)
	}
}
