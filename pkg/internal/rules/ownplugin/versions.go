package ownplugin

import (
	"context"
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

const (
	maxVersions = 10
	// maxStored bounds the code of all of a tenant's versions together.
	maxStored = 128 << 20
	// alwaysKept versions of each plugin never make room, so that it can be rolled back.
	alwaysKept = 2
)

// prune deletes the versions that are over a bound.
func prune(ctx context.Context, plugins store.OwnPlugins) error {
	all, err := plugins.AllVersions(ctx)
	if err != nil {
		return err
	}
	over, err := surplus(all)
	for i := 0; i < len(over) && err == nil; i++ {
		err = plugins.DeleteVersion(ctx, over[i])
	}
	return err
}

// surplus picks them from all the versions, of which each plugin's come newest first.
func surplus(all []*store.PluginVersion) (over []*store.PluginVersion, _ error) {
	var kept, spare []*store.PluginVersion
	seen := map[string]int{}
	for _, v := range all {
		switch seen[v.PluginID]++; {
		case seen[v.PluginID] > maxVersions:
			over = append(over, v)
		case seen[v.PluginID] > alwaysKept:
			spare = append(spare, v)
		default:
			kept = append(kept, v)
		}
	}
	slices.SortStableFunc(spare, func(a, b *store.PluginVersion) int { return b.CreatedAt.Compare(a.CreatedAt) })
	for storedBytes(slices.Concat(kept, spare)) > maxStored {
		if len(spare) == 0 {
			return nil, refuse(http.StatusForbidden, "the last %d versions of this tenant's plugins may take at most %d MiB together; delete a plugin, or make this one smaller", alwaysKept, maxStored>>20)
		}
		over, spare = append(over, spare[len(spare)-1]), spare[:len(spare)-1]
	}
	return over, nil
}

// storedBytes counts once the code that versions of a plugin share.
func storedBytes(versions []*store.PluginVersion) (size int) {
	counted := map[[2]string]bool{}
	for _, v := range versions {
		if code := [2]string{v.PluginID, v.Checksum}; !counted[code] {
			counted[code], size = true, size+v.Size
		}
	}
	return size
}
