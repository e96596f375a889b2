package store

import "testing"

func TestCapacityIsReadFromMySQL(t *testing.T) {
	onBoth(t, func(t *testing.T, b *bench) {
		same(t, "grants before there is a table", must(b.Capacity(t.Context()))(t).Grants, 0)
		must(b.Migrate(t.Context()))(t)
		c := must(b.Capacity(t.Context()))(t)
		same(t, "all is known", c.Grants > 0 && c.BufferPool > c.Grants && c.RedoLog > 0 && c.RedoSetting != "", b.Engine() == "mysql")
	})
}
