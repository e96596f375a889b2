// Package duration reads the lengths of time that people type, in flags, fields
// and files alike. It imports nothing else of Grantkeep.
package duration

import (
	"errors"
	"math"
	"regexp"
	"time"
)

// Examples ends an error about a duration.
const Examples = "a duration such as 90m, 24h or 7d"

var (
	errMalformed = errors.New("must be " + Examples)
	withDays     = regexp.MustCompile(`^([0-9.]+)d([0-9].*)?$`)
)

// Parse is time.ParseDuration that also takes days, of 24 hours, in front.
func Parse(text string) (time.Duration, error) {
	days, rest := "0", text
	if m := withDays.FindStringSubmatch(text); m != nil {
		days, rest = m[1], "0s"+m[2]
	}
	dayHours, daysErr := time.ParseDuration(days + "h")
	d, restErr := time.ParseDuration(rest)
	if daysErr != nil || restErr != nil || dayHours > (math.MaxInt64-max(d, 0))/24 {
		return 0, errMalformed
	}
	return 24*dayHours + d, nil
}

// Seconds is Parse for a setting that is kept in whole seconds.
func Seconds(text string) (seconds int64, ok bool) {
	d, err := Parse(text)
	return int64(d / time.Second), err == nil && d%time.Second == 0 && d.Abs().Seconds() <= math.MaxInt32
}

// Flag is a duration as the value of a flag.
type Flag time.Duration

// Set parses the flag's text.
func (f *Flag) Set(text string) error {
	d, err := Parse(text)
	*f = Flag(d)
	return err
}

// Type is what the help calls the value.
func (*Flag) Type() string { return "duration" }

// String is empty for zero, so that the help shows no default.
func (f *Flag) String() string {
	if *f == 0 {
		return ""
	}
	return time.Duration(*f).String()
}
