package main

const (
	kB = 1e3
	mB = 1e6
	gB = 1e9
)

// The tables, by their first cells.
const (
	besideOthers = "The tree and the large file"
	someMedia    = "The media, in place"
	moreMedia    = "Ten times the media, in place"
	fewerFiles   = "The papers"
	moreFiles    = "10/3 as many papers"
	alone        = "colz alone"
)

var allTables = []string{besideOthers, someMedia, moreMedia, fewerFiles, moreFiles, alone}

// allRows holds the rows of every table, in order.
var allRows []*row

func newRow(table, title string, format func(float64) string, goal target) *row {
	r := &row{table: table, title: title, format: format, target: goal}
	allRows = append(allRows, r)
	return r
}

// Rows that compare tools. Daemons are connected before an edit is made.
var (
	appendBytes   = newRow(besideOthers, "append a line to `fmt/doc.go`", formatBytes, atMost(8*kB))
	renameBytes   = newRow(besideOthers, "rename `net/`", formatBytes, atMost(50*kB))
	insertBytes   = newRow(besideOthers, "insert 100 bytes in the large file", formatBytes, atMost(50*kB))
	firstBytes    = newRow(besideOthers, "first sync of the tree, bytes", formatBytes, atMost(39*mB))
	firstSyncTime = newRow(besideOthers, "first sync of the tree, time", formatSeconds, atMost(0.6).times("rsync"))
	publishTime   = newRow(besideOthers, "first publish of the tree", formatSeconds, atMost(0.5).times("zip"))
	unchangedTime = newRow(besideOthers, "publish with nothing changed", formatSeconds, atMost(1).times("rsync"))
	latencyTime   = newRow(besideOthers, "file saved → on the subscriber's disk", formatSeconds, atMost(0.8).times("syncthing"))
	tlshSpeed     = newRow(besideOthers, "TLSH of the large file, one core", formatSpeed, atLeast(7).times("tlsh"))
)

// filmRows are the costs of a library of large files.
type filmRows struct{ home, firstPublish, firstSync, note, noteFactor, noteSync *row }

func newFilmRows(table string, firstPublish target) filmRows {
	return filmRows{
		home:         newRow(table, "the curator's home, against the media", formatPercent, atMost(1)),
		firstPublish: newRow(table, "first publish", formatSeconds, firstPublish),
		firstSync:    newRow(table, "first sync", formatSeconds, atMost(1).times("rsync")),
		note:         newRow(table, "publish one added note", formatSeconds, target{}),
		noteFactor:   newRow(table, "the same, against a tiny collection", formatFactor, atMost(5)),
		noteSync:     newRow(table, "sync that note", formatSeconds, target{}),
	}
}

type costRows struct{ time, memory *row }

// paperRows are the costs of a library of small files.
type paperRows struct{ firstPublish, firstSync, publish, sync costRows }

func newPaperRows(table string, firstMemory, updateMemory target) paperRows {
	cost := func(step string, time, memory target) costRows {
		return costRows{newRow(table, step, formatSeconds, time), newRow(table, step+": peak memory", formatBytes, memory)}
	}
	scan := atMost(1.5).times("rsync")
	return paperRows{
		firstPublish: cost("first publish", target{}, firstMemory),
		firstSync:    cost("first sync", target{}, firstMemory),
		publish:      cost("publish one added file", scan, updateMemory),
		sync:         cost("sync that file", scan, updateMemory),
	}
}

var (
	someFilms  = newFilmRows(someMedia, atMost(0.7).times("restic"))
	manyFilms  = newFilmRows(moreMedia, target{})
	somePapers = newPaperRows(fewerFiles, atMost(500*mB), atMost(300*mB))
	manyPapers = newPaperRows(moreFiles, target{}, target{})
)

// hostedRows are the costs of one edit when a third agent is relay and host.
type hostedRows struct{ upload, growth, download *row }

func newHostedRows(edit string, limit float64) hostedRows {
	return hostedRows{
		upload:   newRow(alone, edit+": upload to a host", formatBytes, atMost(limit)),
		growth:   newRow(alone, edit+": growth of the host's store", formatBytes, atMost(limit)),
		download: newRow(alone, edit+": download by `colz sync`, with connecting", formatBytes, atMost(limit)),
	}
}

// Rows for colz alone.
var (
	hostedAppend = newHostedRows("append", 100*kB)
	hostedRename = newHostedRows("rename", 200*kB)
	hostedInsert = newHostedRows("insert", 250*kB)
	// All 100 versions change the same chunks, so the limit is that of one edit.
	behindBytes = newRow(alone, "subscriber 100 versions behind, each an append", formatBytes, atMost(100*kB))
	updateTrips = newRow(alone, "append at 100 ms: round trips after the announcement", formatCount, atMost(3))
	// A sync that waited once per file would score 100 or more.
	firstTrips  = newRow(alone, "first sync at 100 ms: added round trips per 100 files", formatCount, atMost(1))
	treeMemory  = newRow(alone, "peak memory, the tree", formatBytes, atMost(150*mB))
	largeMemory = newRow(alone, "peak memory, the large file", formatBytes, atMost(200*mB))
)

// Scale rows.
var (
	tenfoldPublish = newRow(alone, "ten times the files: first publish, against the tree", formatFactor, atMost(12))
	tenfoldSync    = newRow(alone, "ten times the files: first sync, against the tree", formatFactor, atMost(12))
	tenfoldMemory  = newRow(alone, "ten times the files: peak memory", formatBytes, atMost(600*mB))
	hugeMemory     = newRow(alone, "huge file: peak memory", formatBytes, atMost(200*mB))
	// The margin is for the garbage collector's timing.
	hugeGrowth      = newRow(alone, "huge file: peak memory, against the large file", formatFactor, atMost(1.25))
	idleMemory      = newRow(alone, "idle agent following many collections: memory", formatBytes, atMost(80*mB))
	idleCPU         = newRow(alone, "idle agent: share of a core", formatPercent, atMost(1))
	idleConnections = newRow(alone, "idle agent: connections to the relay", formatCount, atMost(1))
	crowdLost       = newRow(alone, "one release to a crowd: subscribers left without it", formatCount, atMost(0))
	crowdTime       = newRow(alone, "one release to a crowd: time until the last has it", formatSeconds, target{})
)
