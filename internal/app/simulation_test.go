package app_test

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
)

const (
	simSteps = 40
	// simReplays bounds the work of shortening a history.
	simReplays = 60
)

// A simOperation is one row of the tables that histories are drawn from.
type simOperation struct {
	name   string
	weight int
	// methods names the methods of App that do calls.
	methods string
	// do returns errNotNow, before it changes anything, if the world's state gives it nothing to do.
	do func(*simStep) error
}

// A simDraw makes the same choices wherever it stands in a history, so that others can be left out.
type simDraw struct {
	operation *simOperation
	seed      uint64
}

// A simViolation ends a history. Its promise is one of those in simulation_checks_test.go.
type simViolation struct{ promise, detail string }

// A simHistory is what came of one seed.
type simHistory struct {
	draws     []simDraw
	story     []string
	succeeded []string
	violation *simViolation
}

// TestSimulation draws histories of operations and faults, checks the promises of docs/reference/safety.md
// after each step, and then heals the world. COLZ_SEEDS picks a seed, such as 7, or a range, such as 1-60.
//
// A seed fixes every choice of the simulation. It does not fix the service's own keys, samples and
// goroutines, so a rare fault may need a few runs of its seed.
func TestSimulation(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	first, last := simSeeds(t)
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	template := newSimTemplate(t)
	var shortened atomic.Bool
	succeeded := map[string]*atomic.Int64{}
	for _, operation := range simOperations() {
		succeeded[operation.name] = new(atomic.Int64)
	}
	var group errgroup.Group
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for seed := first; seed <= last; seed++ {
		group.Go(func() error {
			history := template.play(seed, drawnFrom(seed))
			for _, name := range history.succeeded {
				if count := succeeded[name]; count != nil {
					count.Add(1)
				}
			}
			if history.violation == nil {
				if first == last {
					t.Log(strings.Join(history.story, "\n"))
				}
				return nil
			}
			if os.Getenv("COLZ_UNSHORTENED") == "" && !shortened.Swap(true) {
				history = template.shorten(seed, history)
			}
			t.Errorf("COLZ_SEEDS=%d breaks %q: %s\n%s", seed, history.violation.promise, history.violation.detail, strings.Join(history.story, "\n"))
			return nil
		})
	}
	_ = group.Wait() // each history reports for itself
	for _, operation := range simOperations() {
		if count := succeeded[operation.name].Load(); count == 0 && last-first >= 500 {
			t.Errorf("%q has never succeeded, so it is not tested", operation.name)
		} else if first < last {
			t.Logf("%5d × %s", count, operation.name)
		}
	}
}

func simSeeds(t *testing.T) (first, last uint64) {
	if chosen := os.Getenv("COLZ_SEEDS"); chosen != "" {
		from, to, isRange := strings.Cut(chosen, "-")
		if !isRange {
			to = from
		}
		return try(strconv.ParseUint(from, 10, 64)).ok(t), try(strconv.ParseUint(to, 10, 64)).ok(t)
	}
	build, _ := debug.ReadBuildInfo()
	switch {
	case Long():
		return 1, 1000
	case build != nil && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}):
		return 1, 1
	}
	return 1, 7
}

func simOperations() []*simOperation {
	return slices.Concat(simCurating, simMishaps, simLarge, simFollowing, simFaults)
}

// drawnFrom gives each history a mix of its own: with some operations left out and others
// frequent, it gets to states that an even mix would hardly ever reach.
func drawnFrom(seed uint64) func(taken int) (simDraw, bool) {
	random := rand.New(rand.NewPCG(seed, 0))
	var urn []*simOperation
	for _, operation := range simOperations() {
		name := fnv.New64a()
		_, _ = name.Write([]byte(operation.name)) // a hash never fails
		factor := []int{0, 0, 1, 1, 4}[rand.New(rand.NewPCG(seed, name.Sum64())).IntN(5)]
		if operation.weight >= simAlways {
			factor = max(factor, 1)
		}
		urn = append(urn, slices.Repeat([]*simOperation{operation}, factor*operation.weight)...)
	}
	return func(taken int) (simDraw, bool) {
		return simDraw{urn[random.IntN(len(urn))], random.Uint64()}, taken < simSteps
	}
}

// simAlways is the weight from which no history leaves an operation out.
const simAlways = 6

func replaying(draws []simDraw) func(int) (simDraw, bool) {
	return func(int) (next simDraw, more bool) {
		if more = len(draws) > 0; more {
			next, draws = draws[0], draws[1:]
		}
		return next, more
	}
}

func (template *simTemplate) play(seed uint64, next func(taken int) (simDraw, bool)) (history *simHistory) {
	history = new(simHistory)
	w := &simWorld{template: template, history: history}
	defer w.close()
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case *simViolation:
			history.violation = failure
		default:
			history.violation = &simViolation{"nothing panics", fmt.Sprintf("%v\n%s", failure, debug.Stack())}
		}
	}()
	w.build()
	w.begin(seed)
	for draw, more := next(0); more; draw, more = next(len(history.draws)) {
		history.draws = append(history.draws, draw)
		if errors.Is(w.step(draw.operation.name, draw.seed, draw.operation.do), errNotNow) {
			history.draws = history.draws[:len(history.draws)-1]
		}
	}
	w.heal(seed)
	return history
}

// shorten leaves out ever smaller runs of steps, as long as the same promise is broken.
func (template *simTemplate) shorten(seed uint64, history *simHistory) *simHistory {
	replays := 0
	for size := max(1, len(history.draws)/4); size > 0; size /= 2 {
		for end := len(history.draws); end > 0 && replays < simReplays; end = min(end-size, len(history.draws)) {
			replays++
			shorter := template.play(seed, replaying(slices.Delete(slices.Clone(history.draws), max(0, end-size), end)))
			if shorter.violation != nil && shorter.violation.promise == history.violation.promise {
				history = shorter
			}
		}
	}
	return history
}

// simLeftOut says why a method of App is in no history.
var simLeftOut = map[string]string{
	"changes nothing but caches": `AgentRuns AgentURL Collections Diff Dir Discover Duplicates ExportKey FindHits HTTPClient KeyIsProtected ListFiles Log
		Open OpenFile Pending PreviewSubscribe ReachOf Relays Search Setting Settings Show ShowFile Similar Stats StoredReactions Submission Subscriptions Token Traffic Trash
		Unlock Verify Versions WithArchive`,
	"sets up or looks at every history":                        "Close Configure Identity ImportKey Status",
	"runs the tasks of RunOnce, at times that no seed can fix": "Serve ReviewLive",
	"touches no release, host or published folder": `AddRelays AddRelaysToNewList RemoveRelays Servers EnsureToken RevokeToken SetPassphrase
		TakeKeyReminder EmptyTrash React Torrent JoinReview SaveSubmission Checkout UnpackURL`,
	"only edits control files, as Describe and AddReaders do":  "Edit Scan Link Unlink AddMember RemoveMember BlockMember UnblockMember Block",
	"fills a folder, which then takes the way of Publish":      "Import Fork PublishSmart StopSmart",
	"chooses what to pass to Submit or Subscribe, as draws do": "Propose RestoreSubscriptions",
}

func TestSimulationDrawsEveryOperation(t *testing.T) {
	var listed []string
	for _, operation := range simOperations() {
		listed = append(listed, strings.Fields(operation.methods)...)
	}
	for _, methods := range simLeftOut {
		listed = append(listed, strings.Fields(methods)...)
	}
	service := reflect.TypeFor[*app.App]()
	for method := range service.Methods() {
		if !slices.Contains(listed, method.Name) {
			t.Errorf("App.%s is in no history: give it a row in simCurating or simFollowing, or a reason in simLeftOut", method.Name)
		}
	}
	for _, name := range listed {
		if _, exists := service.MethodByName(name); !exists {
			t.Errorf("App has no method %s", name)
		}
	}
}
