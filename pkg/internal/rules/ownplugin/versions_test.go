package ownplugin

import (
	"fmt"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// modules returns versions of the largest size, newest first, with a letter for each
// one's code. Those of a later plugin are newer.
func modules(plugins ...string) (all []*store.PluginVersion) {
	for p, codes := range plugins {
		for i, code := range codes {
			version := int64(len(codes) - i)
			all = append(all, &store.PluginVersion{
				PluginID: fmt.Sprint(p), Version: version, Checksum: string(code), Size: maxModule, CreatedAt: time.Unix(int64(100*p)+version, 0),
			})
		}
	}
	return all
}

func TestTheOldestVersionsMakeRoomButNotTheLastTwo(t *testing.T) {
	for want, all := range map[string][]*store.PluginVersion{
		"":         modules("abcdefgh"),
		"0/1 ":     modules("abababababa"),
		"0/1 1/1 ": modules("abc", "abcdefg"),
		"1/1 ":     modules("ab", "abcdefg"),
		"refused":  modules("ab", "ab", "ab", "ab", "a"),
	} {
		over, err := surplus(all)
		got := ""
		for _, v := range over {
			got += fmt.Sprintf("%s/%d ", v.PluginID, v.Version)
		}
		if err != nil {
			got = "refused"
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
