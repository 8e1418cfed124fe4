package main

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// clockTick is the unit of times in /proc, the same on every Linux.
const clockTick = 10 * time.Millisecond

// flushDisk writes out the file system that holds dir.
func flushDisk(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	return unix.Syncfs(int(f.Fd()))
}

// peakResident is never below the benchmark's own size, which Linux carries
// across exec. That is why nothing here holds a file or a listing in memory.
func peakResident(state *os.ProcessState) int64 {
	return int64(state.SysUsage().(*syscall.Rusage).Maxrss) << 10 //nolint:unconvert // int32 on 32-bit systems
}

var memoryLines = regexp.MustCompile(`VmHWM:\s*(\d+) kB\nVmRSS:\s*(\d+) kB`)

func processUsage(pid int) (usage, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return usage{}, err
	}
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return usage{}, err
	}
	const userTime, systemTime = 11, 12 // counted from after the process's name
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	memory := memoryLines.FindStringSubmatch(string(status))
	if memory == nil || len(fields) <= systemTime {
		return usage{}, fmt.Errorf("process %d reports no usage", pid)
	}
	var numbers [4]int64
	for i, text := range []string{memory[1], memory[2], fields[userTime], fields[systemTime]} {
		if numbers[i], err = strconv.ParseInt(text, 10, 64); err != nil {
			return usage{}, err
		}
	}
	return usage{peak: numbers[0] << 10, resident: numbers[1] << 10, cpu: time.Duration(numbers[2]+numbers[3]) * clockTick}, nil
}

// forgetPeak sets a process's peak memory to what it holds at present.
func forgetPeak(pid int) error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte("5"), 0)
}

func freeRoom(dir string) (int64, error) {
	var disk unix.Statfs_t
	err := unix.Statfs(dir, &disk)
	return int64(disk.Bavail) * int64(disk.Bsize), err //nolint:unconvert // int32 on 32-bit systems
}

// onOneCore prefixes a command so that it runs on one of the permitted cores.
func onOneCore(argv ...string) ([]string, error) {
	var permitted unix.CPUSet
	if err := unix.SchedGetaffinity(0, &permitted); err != nil {
		return nil, err
	}
	core := 0
	for !permitted.IsSet(core) {
		core++
	}
	return append([]string{"taskset", "-c", strconv.Itoa(core)}, argv...), nil
}

func describeMachine() string {
	model := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo")
	if found := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); found != nil {
		model = string(found[1])
	}
	return fmt.Sprintf("%s, %d cores", model, runtime.NumCPU())
}
