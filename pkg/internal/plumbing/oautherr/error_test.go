package oautherr

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestADescriptionKeepsToTheAllowedCharacters(t *testing.T) {
	for text, want := range map[string]string{
		"! #[]~": "! #[]~", "\"a\\b\r\n\x7fé\xff": "'a?b?????", strings.Repeat("é", 400): strings.Repeat("?", 297) + "...",
	} {
		if got := New(InvalidRequest, "%s", text).Description; got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestAnyErrorGetsACodeAndHidesItsCause(t *testing.T) {
	for _, row := range []struct {
		err    error
		code   string
		status int
	}{
		{fmt.Errorf("private: %w", New(InvalidGrant, "no")), InvalidGrant, 400},
		{New(InvalidClient, "no"), InvalidClient, 401},
		{fmt.Errorf("private: %w", context.DeadlineExceeded), TemporarilyUnavailable, 503},
		{errors.New("private"), ServerError, 500},
	} {
		e := From(row.err)
		if e.Code != row.code || e.Status != row.status || strings.Contains(e.Description, "private") || (e.Status >= 500 && !errors.Is(e, row.err)) {
			t.Errorf("%v: got %#v", row.err, e)
		}
	}
}
