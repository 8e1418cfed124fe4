package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
)

// A Verdict says how much a finding matters.
type Verdict string

// The verdicts. Only a problem keeps something from working.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Problem Verdict = "problem"
)

// A Finding is the result of one check.
type Finding struct {
	// Check is key, database, space, folder, watches, agent, direct, relay, host or clock.
	Check string `json:"check"`
	// Subject is the path or URL that was checked, if there is one.
	Subject string  `json:"subject,omitempty"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Advice is the way out. Every finding that is not OK has one.
	Advice string `json:"advice,omitempty"`
}

// A DoctorReport is OK if none of its findings is a problem.
type DoctorReport struct {
	OK       bool      `json:"ok"`
	Findings []Finding `json:"findings"`
}

// Count returns how many findings have a verdict.
func (r *DoctorReport) Count(verdict Verdict) (count int) {
	for _, finding := range r.Findings {
		if finding.Verdict == verdict {
			count++
		}
	}
	return count
}

// A topic makes the findings of one check.
type topic struct{ check, subject string }

func (t topic) ok(format string, args ...any) Finding {
	return Finding{Check: t.check, Subject: t.subject, Verdict: OK, Detail: fmt.Sprintf(format, args...)}
}

func (t topic) fault(verdict Verdict, detail, advice string) Finding {
	return Finding{Check: t.check, Subject: t.subject, Verdict: verdict, Detail: detail, Advice: advice}
}

// Doctor looks for what keeps a home from working, and says how to mend it. A home that cannot be
// opened is a finding too. It contacts only the relays and hosts that the home already uses.
func Doctor(ctx context.Context, options home.Options) (*DoctorReport, error) {
	dir, err := home.Locate(options.Dir)
	if err != nil {
		return nil, err
	}
	findings, err := examine(ctx, options)
	if err != nil {
		findings = []Finding{unusableDatabase(dir, err)}
	}
	report := &DoctorReport{Findings: append([]Finding{checkSpace(dir)}, findings...)}
	report.OK = report.Count(Problem) == 0
	return report, ctx.Err()
}

func examine(ctx context.Context, options home.Options) ([]Finding, error) {
	h, err := home.Open(ctx, options)
	if err != nil {
		return nil, err
	}
	defer h.Close()
	e := &Engine{home: h, catalog: catalog.New(h)}
	database, err := e.checkDatabase(ctx)
	if err != nil {
		return nil, err
	}
	all, err := home.AllFolders(ctx, e.home.DB)
	if err != nil {
		return nil, err
	}
	onDisk, diskErr := e.checkFolders(ctx, all)
	onNetwork, networkErr := e.checkNetwork(ctx, all)
	return slices.Concat([]Finding{database}, e.checkKey(all), onDisk, onNetwork), errors.Join(diskErr, networkErr)
}
