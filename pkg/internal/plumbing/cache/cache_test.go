package cache

import (
	"context"
	"errors"
	"testing"
)

func TestLoadKeepsValuesButNotErrors(t *testing.T) {
	c, failure := New[string, *int](10), errors.New("no")
	if _, err := c.Load(t.Context(), "a", func(context.Context) (*int, error) { return nil, failure }); !errors.Is(err, failure) {
		t.Fatalf("got %v", err)
	}
	first := c.Ensure("a", func() *int { return new(1) })
	if again := c.Ensure("a", func() *int { return new(2) }); again != first || *first != 1 {
		t.Errorf("got %d, then %d", *first, *again)
	}
	c.Delete("a")
	if _, ok := c.Get("a"); ok {
		t.Error("a deleted key is still there")
	}
}

func TestWeightIsBounded(t *testing.T) {
	c := NewWeighed[int, uint32](100, func(weight uint32) uint32 { return weight }, 0)
	for key := range 1000 {
		c.Set(key, 10)
	}
	entries := c.entries.(otterEntries)
	entries.CleanUp()
	if n := entries.EstimatedSize(); n == 0 || n > 10 {
		t.Errorf("%d entries of weight 10 are left under a limit of 100", n)
	}
}
