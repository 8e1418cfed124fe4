//go:build unix

package confine

import (
	"syscall"
	"time"
)

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // without it, the parent's clock ends the job
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
