package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// heldEcho echoes each input once it is released.
type heldEcho struct {
	*Batcher[string, string, string]
	release chan struct{}

	mu    sync.Mutex
	sizes []int
}

func newHeldEcho() *heldEcho {
	h := &heldEcho{release: make(chan struct{})}
	h.Batcher = New("an echo", func(ctx context.Context, _ string, items []string) ([]Outcome[string], error) {
		h.mu.Lock()
		h.sizes = append(h.sizes, len(items))
		h.mu.Unlock()
		select {
		case <-h.release:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		outcomes := make([]Outcome[string], len(items))
		for i, item := range items {
			outcomes[i].Value = item
			if item == "bad" {
				outcomes[i].Err = errors.New("bad item")
			}
		}
		return outcomes, nil
	})
	return h
}

// submit returns once the job is queued, in flight or refused.
func (h *heldEcho) submit(ctx context.Context, key, input string) chan error {
	result := make(chan error, 1)
	go func() {
		echo, err := h.Do(ctx, key, input, len(input))
		if err == nil && echo != input {
			err = fmt.Errorf("%q got the echo of %q", input, echo)
		}
		result <- err
	}()
	synctest.Wait()
	return result
}

func (h *heldEcho) occupy(ctx context.Context) {
	for range baseCalls {
		h.submit(ctx, "k", "first")
	}
}

func TestAnIdleKeySendsAtOnceAndABusyOneBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHeldEcho()
		h.occupy(t.Context())
		var results []chan error
		for i := range maxSize + 10 {
			results = append(results, h.submit(t.Context(), "k", fmt.Sprint(i)))
		}
		close(h.release)
		for _, result := range results {
			ok(t, <-result)
		}
		synctest.Wait()
		if want := []int{1, 1, maxSize, 10}; !slices.Equal(h.sizes, want) {
			t.Errorf("batches of %v, want %v", h.sizes, want)
		}
		if len(h.queues) != 0 || len(h.pending) != 0 || h.bytes != 0 {
			t.Errorf("%d queues and %d bytes remain when idle", len(h.queues), h.bytes)
		}
	})
}

func TestOneCallersFailureOrCancellationFailsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHeldEcho()
		h.occupy(t.Context())
		early, cancelEarly := context.WithCancel(t.Context())
		late, cancelLate := context.WithCancel(t.Context())
		left, leader := h.submit(early, "k", "a"), h.submit(late, "k", "b")
		bad, good := h.submit(t.Context(), "k", "bad"), h.submit(t.Context(), "k", "c")
		cancelEarly()
		h.release <- struct{}{}
		synctest.Wait()
		cancelLate()
		synctest.Wait()
		close(h.release)
		wantError(t, <-left, "canceled")
		wantError(t, <-leader, "canceled")
		wantError(t, <-bad, "bad item")
		ok(t, <-good)
		if want := []int{1, 1, 3}; !slices.Equal(h.sizes, want) {
			t.Errorf("batches of %v, want %v", h.sizes, want)
		}
	})
}

func TestTheQueueIsBoundedForEachKeyAndInAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHeldEcho()
		defer close(h.release)
		share := string(make([]byte, maxKeyBytes-jobCharge))
		for i := range maxTotalBytes / maxKeyBytes {
			if len(h.submit(t.Context(), fmt.Sprint(i), share)) != 0 {
				t.Fatal("one key's backlog shut out another key")
			}
			wantTemporary(t, <-h.submit(t.Context(), fmt.Sprint(i), "more"))
		}
		wantTemporary(t, <-h.submit(t.Context(), "another", "more"))
	})
}

func TestKeysCanShareCallsAndKeepTheirBounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHeldEcho()
		h.Batcher = Across(h.what, h.send)
		h.submit(t.Context(), "k", "first")
		large := strings.Repeat("x", maxKeyBytes/2)
		first, second, other := h.submit(t.Context(), "a", large), h.submit(t.Context(), "a", large), h.submit(t.Context(), "b", large)
		wantError(t, <-second, "full")
		close(h.release)
		ok(t, errors.Join(<-first, <-other))
		if want := []int{1, 2}; !slices.Equal(h.sizes, want) {
			t.Errorf("batches of %v, want %v", h.sizes, want)
		}
	})
}

func TestASharedCallThatHangsHoldsUpNoOtherKeyForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, hung := newHeldEcho(), make(chan struct{})
		echo := h.send
		h.Batcher = Across(h.what, func(ctx context.Context, key string, items []string) ([]Outcome[string], error) {
			if items[0] == "hangs" {
				<-hung
			}
			return echo(ctx, key, items)
		})
		first, second := h.submit(t.Context(), "a", "hangs"), h.submit(t.Context(), "b", "waits")
		time.Sleep(patience)
		h.release <- struct{}{}
		ok(t, <-second)

		// Once it has ended, calls go one at a time again, though two workers were busy.
		third := h.submit(t.Context(), "b", "third")
		fourth, fifth := h.submit(t.Context(), "c", "fourth"), h.submit(t.Context(), "d", "fifth")
		close(hung)
		synctest.Wait()
		h.release <- struct{}{}
		h.release <- struct{}{}
		synctest.Wait()
		sixth := h.submit(t.Context(), "e", "sixth")
		if want := []int{1, 1, 1, 2}; !slices.Equal(h.sizes, want) {
			t.Errorf("batches of %v, want %v", h.sizes, want)
		}
		close(h.release)
		ok(t, errors.Join(<-first, <-third, <-fourth, <-fifth, <-sixth))
		synctest.Wait()
		if len(h.queues) != 0 {
			t.Errorf("%d queues remain when idle", len(h.queues))
		}
	})
}

func TestAPanicFailsOnlyItsBatch(t *testing.T) {
	b := New("an echo", func(context.Context, int, []int) ([]Outcome[int], error) { panic("oops") })
	for range baseCalls + 1 {
		_, err := b.Do(t.Context(), 0, 0, 0)
		wantError(t, err, "oops")
	}
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error that says %q", err, text)
	}
}

func wantTemporary(t *testing.T, err error) {
	t.Helper()
	if e, ok := errors.AsType[waitError](err); !ok || !e.Temporary() {
		t.Fatalf("got %v, want a temporary error", err)
	}
}
