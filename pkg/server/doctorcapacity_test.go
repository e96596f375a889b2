package server

import (
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

func TestDoctorNamesTheSettingsThatTheGrantsHaveOutgrown(t *testing.T) {
	const mb, pool, log = 1 << 20, "innodb_buffer_pool_size", "innodb_log_file_size"
	for _, c := range []struct {
		grants, pool, log   int64
		namesPool, namesLog bool
	}{{100, 128, 96, false, false}, {1357, 128, 96, true, true}, {1357, 128, 1024, true, false}, {1357, 0, 0, false, false}} {
		f := judgeCapacity(sound("mysql answers"), store.Capacity{Grants: c.grants * mb, BufferPool: c.pool * mb, RedoLog: c.log * mb, RedoSetting: log})
		if (f.verdict == "note") != c.namesPool || strings.Contains(f.text, pool) != c.namesPool || strings.Contains(f.text, log) != c.namesLog {
			t.Errorf("%+v: %v", c, f)
		}
	}
}
