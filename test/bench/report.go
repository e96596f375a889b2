package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"
)

// result is what one round of load measured, or the medians of several.
type result struct {
	requests int
	rate     float64
	p50, p99 time.Duration
	// cpu is the server process's own time for each request, and databaseCPU that of MySQL.
	cpu, databaseCPU time.Duration
	// residentMB is the server's memory at the end.
	residentMB float64
}

func median[T float64 | time.Duration](values []T) T { return percentile(values, 50) }

func percentile[T float64 | time.Duration](values []T, p int) T {
	return slices.Sorted(slices.Values(values))[len(values)*p/100]
}

func column[T any](results []result, of func(result) T) []T {
	values := make([]T, len(results))
	for i, r := range results {
		values[i] = of(r)
	}
	return values
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// report collects the rows of the tables.
type report struct {
	loads, figures, targets []string
	// earlierTargets are those that have been printed with their parts.
	earlierTargets []string
}

// addLoad records the rounds of one kind of load, and returns their medians.
func (p *report) addLoad(name string, rounds []result) result {
	rates := column(rounds, func(r result) float64 { return r.rate })
	m := result{
		rate: median(rates), residentMB: slices.Max(column(rounds, func(r result) float64 { return r.residentMB })),
		p50:         median(column(rounds, func(r result) time.Duration { return r.p50 })),
		p99:         median(column(rounds, func(r result) time.Duration { return r.p99 })),
		cpu:         median(column(rounds, func(r result) time.Duration { return r.cpu })),
		databaseCPU: median(column(rounds, func(r result) time.Duration { return r.databaseCPU })),
	}
	p.loads = append(p.loads, fmt.Sprintf("| %s | %.0f | %.0f–%.0f | %.1f | %.1f | %s | %s | %s |",
		name, m.rate, slices.Min(rates), slices.Max(rates), milliseconds(m.p50), milliseconds(m.p99),
		ifMeasured(float64(m.cpu.Microseconds())), ifMeasured(float64(m.databaseCPU.Microseconds())), ifMeasured(m.residentMB)))
	return m
}

func ifMeasured(value float64) string {
	if value == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f", value)
}

func (p *report) addTime(name string, d time.Duration) {
	p.addFigure(name, "%.1f ms", milliseconds(d))
}

func (p *report) addFigure(name, format string, args ...any) {
	p.figures = append(p.figures, fmt.Sprintf("| %s | %s |", name, fmt.Sprintf(format, args...)))
}

func (p *report) addFailure(name string) {
	p.targets = append(p.targets, fmt.Sprintf("| %s | | | **failed** |", name))
}

func (p *report) atLeast(name string, got, want float64) {
	p.addTarget(name, got, "≥", want, got >= want)
}

func (p *report) atMost(name string, got, want float64) {
	p.addTarget(name, got, "≤", want, got <= want)
}

func (p *report) addTarget(name string, got float64, relation string, want float64, met bool) {
	if math.IsNaN(got) {
		return // its load was left out, or has a row that says it failed
	}
	verdict := "met"
	if !met {
		verdict = "**missed**"
	}
	p.targets = append(p.targets, fmt.Sprintf("| %s | %s | %s %g | %s |", name, threeDigits(got), relation, want, verdict))
}

func threeDigits(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

const targetsHead = "| Target | Measured | Aim | |"

// flush prints what has been measured since it was last called.
func (p *report) flush(title string, took time.Duration) {
	if len(p.targets)+len(p.loads)+len(p.figures) == 0 {
		return
	}
	fmt.Printf("\n## %s (%.0f s)\n", title, took.Seconds())
	printTable(targetsHead, p.targets)
	printTable("| Load | A second | Range | p50 ms | p99 ms | Server CPU µs each | MySQL CPU µs each | Resident MB |", p.loads)
	printTable("| Figure | |", p.figures)
	*p = report{earlierTargets: append(p.earlierTargets, p.targets...)}
}

func (p *report) printSummary() {
	fmt.Printf("\n## All targets\n\n%d cores, %s, %d connections, medians of %d rounds of %s\n", runtime.NumCPU(), runtime.Version(), connections, *rounds, *duration)
	printTable(targetsHead, p.earlierTargets)
}

func printTable(head string, rows []string) {
	if len(rows) > 0 {
		fmt.Printf("\n%s\n%s|\n%s\n", head, strings.Repeat("|---", strings.Count(head, "|")-1), strings.Join(rows, "\n"))
	}
}
