package main

const (
	kB = 1e3
	mB = 1e6
)

// allRows is the table, in order.
var allRows []*row

func newRow(title string, format func(float64) string, goal target) *row {
	r := &row{title: title, format: format, target: goal}
	allRows = append(allRows, r)
	return r
}

// Rows that compare tools. Daemons are connected before an edit is made.
var (
	appendBytes   = newRow("append a line to `fmt/doc.go`", formatBytes, atMost(8*kB))
	renameBytes   = newRow("rename `net/`", formatBytes, atMost(50*kB))
	insertBytes   = newRow("insert 100 bytes in the large file", formatBytes, atMost(50*kB))
	firstBytes    = newRow("first sync of the tree, bytes", formatBytes, atMost(39*mB))
	firstSyncTime = newRow("first sync of the tree, time", formatSeconds, atMost(0.6).times("rsync"))
	publishTime   = newRow("first publish of the tree", formatSeconds, atMost(0.5).times("zip"))
	unchangedTime = newRow("publish with nothing changed", formatSeconds, atMost(1).times("rsync"))
	latencyTime   = newRow("file saved → on the subscriber's disk", formatSeconds, atMost(0.8).times("syncthing"))
	tlshSpeed     = newRow("TLSH of the large file, one core", formatSpeed, atLeast(7).times("tlsh"))
)

// hostedRows are the costs of one edit when a third agent is relay and host.
type hostedRows struct{ upload, growth, download *row }

func newHostedRows(edit string, limit float64) hostedRows {
	return hostedRows{
		upload:   newRow(edit+": upload to a host", formatBytes, atMost(limit)),
		growth:   newRow(edit+": growth of the host's store", formatBytes, atMost(limit)),
		download: newRow(edit+": download by `colz sync`, with connecting", formatBytes, atMost(limit)),
	}
}

// Rows for colz alone.
var (
	hostedAppend = newHostedRows("append", 100*kB)
	hostedRename = newHostedRows("rename", 200*kB)
	hostedInsert = newHostedRows("insert", 250*kB)
	// All 100 versions change the same chunks, so the limit is that of one edit.
	behindBytes = newRow("subscriber 100 versions behind, each an append", formatBytes, atMost(100*kB))
	updateTrips = newRow("append at 100 ms: round trips after the announcement", formatCount, atMost(3))
	// A sync that waited once per file would score 100 or more.
	firstTrips  = newRow("first sync at 100 ms: added round trips per 100 files", formatCount, atMost(1))
	treeMemory  = newRow("peak memory, the tree", formatBytes, atMost(150*mB))
	largeMemory = newRow("peak memory, the large file", formatBytes, atMost(200*mB))
)

// Scale rows.
var (
	tenfoldPublish = newRow("ten times the files: first publish, against the tree", formatFactor, atMost(12))
	tenfoldSync    = newRow("ten times the files: first sync, against the tree", formatFactor, atMost(12))
	tenfoldMemory  = newRow("ten times the files: peak memory", formatBytes, atMost(600*mB))
	hugeMemory     = newRow("huge file: peak memory", formatBytes, atMost(200*mB))
	// The margin is for the garbage collector's timing.
	hugeGrowth      = newRow("huge file: peak memory, against the large file", formatFactor, atMost(1.25))
	idleMemory      = newRow("idle agent following many collections: memory", formatBytes, atMost(80*mB))
	idleCPU         = newRow("idle agent: share of a core", formatPercent, atMost(1))
	idleConnections = newRow("idle agent: connections to the relay", formatCount, atMost(1))
	crowdLost       = newRow("one release to a crowd: subscribers left without it", formatCount, atMost(0))
	crowdTime       = newRow("one release to a crowd: time until the last has it", formatSeconds, target{})
)
