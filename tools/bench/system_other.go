//go:build !linux

package main

import (
	"errors"
	"os"
	"runtime"
)

var errNeedsLinux = errors.New("the benchmark runs only on Linux")

func flushDisk(string) error                { return errNeedsLinux }
func forgetPeak(int) error                  { return errNeedsLinux }
func freeRoom(string) (int64, error)        { return 0, errNeedsLinux }
func peakResident(*os.ProcessState) int64   { return 0 }
func processUsage(int) (usage, error)       { return usage{}, errNeedsLinux }
func onOneCore(...string) ([]string, error) { return nil, errNeedsLinux }
func describeMachine() string               { return runtime.GOOS }
