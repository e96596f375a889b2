package store

import (
	"testing"
	"time"
)

func TestWritesAreCommittedThoughConnectionsBeginWithoutAutocommit(t *testing.T) {
	t.Parallel()
	db := must(Open(t.Context(), Config{URL: emptyMySQL(t) + "&autocommit=0", MaxConnections: 2, Now: time.Now}))(t)
	defer db.Close()
	var commits bool
	is(t, db.reader.Raw("SELECT @@autocommit").Scan(&commits).Error, nil)
	same(t, "autocommit", commits, true)
}
