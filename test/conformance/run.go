package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const failed = "FAILED"

// verdicts are the suite's results, in the order of the table's columns.
var verdicts = []string{"PASSED", "WARNING", "REVIEW", "SKIPPED", failed}

// tally counts a plan's modules by verdict.
type tally map[string]int

func (t tally) add(other tally) {
	for verdict, count := range other {
		t[verdict] += count
	}
}

// runPlan runs the chosen modules one by one, since they share redirect URIs.
func runPlan(ctx context.Context, s *suite, n *node, p plan) (tally, error) {
	t, config, err := setUp(ctx, s, n, p)
	if err != nil {
		return nil, err
	}
	planID, modules, err := s.createPlan(ctx, p, config)
	if err != nil {
		return nil, err
	}
	counts := tally{}
	for i, m := range modules {
		if !matches(*onlyModules, m.Name) {
			continue
		}
		o, err := runModule(ctx, s, t, planID, m)
		if err != nil {
			return counts, fmt.Errorf("%s: %w", m, err)
		}
		counts[o.verdict()]++
		remarks, err := o.remarks()
		if err != nil {
			return counts, err
		}
		fmt.Println(strings.Join(append([]string{fmt.Sprintf("%-7s %s: %s", o.verdict(), p.label(), m)}, slices.Compact(remarks)...), "\n          "))
		if *logs != "" {
			if err := os.WriteFile(filepath.Join(*logs, fmt.Sprintf("%s.%03d.%s.json", p.label(), i, filepath.Base(m.Name))), o.log, 0o600); err != nil {
				return counts, err
			}
		}
	}
	return counts, nil
}

func runModule(ctx context.Context, s *suite, t *tenant, planID string, m module) (outcome, error) {
	id, err := s.createRun(ctx, planID, m)
	if err != nil {
		return outcome{}, err
	}
	bounded, cancel := context.WithTimeout(ctx, *patience)
	defer cancel()
	if m.Name == "oidcc-server-rotate-keys" {
		err = rotateKeys(bounded, s, t, id)
	}
	if err == nil {
		err = s.await(bounded, id, "FINISHED")
	}
	if err != nil && bounded.Err() != nil && ctx.Err() == nil {
		if err = s.call(ctx, http.MethodDelete, "/runner/"+id, nil, nil); err == nil {
			err = s.await(ctx, id, "FINISHED")
		}
	}
	if err != nil {
		return outcome{}, err
	}
	return s.outcome(ctx, id)
}

// rotateKeys does what that module asks of a person, between its two looks at the keys.
func rotateKeys(ctx context.Context, s *suite, t *tenant, id string) error {
	if err := s.await(ctx, id, "CONFIGURED"); err != nil {
		return err
	}
	if err := t.post(ctx, "/keys/rotate", object{}, nil); err != nil {
		return err
	}
	return s.call(ctx, http.MethodPost, "/runner/"+id, nil, nil)
}

// summarize prints the counts, and returns an error if a module failed or none ran.
func summarize(version string, plans []plan, tallies []tally) error {
	fmt.Printf("\nSuite %s\n\n| Plan | Passed | Warning | Review | Skipped | Failed |\n|---|--:|--:|--:|--:|--:|\n", version)
	ran, failures := 0, 0
	for _, name := range names(plans) {
		sum := tally{}
		for i, p := range plans {
			if p.name == name {
				sum.add(tallies[i])
			}
		}
		fmt.Printf("| `%s` |", name)
		for _, verdict := range verdicts {
			fmt.Printf(" %d |", sum[verdict])
			ran += sum[verdict]
		}
		fmt.Println()
		failures += sum[failed]
	}
	switch {
	case ran == 0:
		return errors.New("no module ran")
	case failures > 0:
		return fmt.Errorf("%d of %d modules failed", failures, ran)
	}
	return nil
}
