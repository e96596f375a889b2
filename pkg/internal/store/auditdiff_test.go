package store

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnEventsChangesAreBoundedAndKeepTheShallowOnes(t *testing.T) {
	attributes := map[string]string{}
	for i := range 5000 {
		attributes[fmt.Sprint(i, strings.Repeat("<", i%300))] = strings.Repeat("x", 1000)
	}
	var e AuditEvent
	e.Compare(State{}, StateOf(map[string]any{"attributes": attributes, "disabled": true}))
	if size := len(toJSON(e.Changes)); size > maxChangesBytes+100 {
		t.Errorf("the changes take %d bytes", size)
	}
	if first, last := e.Changes[0], e.Changes[len(e.Changes)-1]; first != (AuditChange{Field: "disabled", Old: false, New: true}) || last.Field != "*" {
		t.Errorf("the changes go from %v to %v", first, last)
	}
}
