package server

import (
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// roomyRedoLog holds about two minutes of refreshes at 4,000 a second, each of which writes about 2 KB.
const roomyRedoLog = 1 << 30

// judgeCapacity adds to a sound finding the settings that the grants have outgrown.
func judgeCapacity(f finding, c store.Capacity) finding {
	if c.BufferPool == 0 || c.Grants <= c.BufferPool {
		return f
	}
	text := fmt.Sprintf("%s, but the grants take %d MB and innodb_buffer_pool_size is %d MB\n"+
		"Refreshes and introspections wait for the disk. Make it larger than the grants.", f.text, c.Grants>>20, c.BufferPool>>20)
	if c.RedoLog > 0 && c.RedoLog < roomyRedoLog {
		text += fmt.Sprintf("\nRaise %s from %d MB to %d, or a full log forces pages out while they are in use.", c.RedoSetting, c.RedoLog>>20, roomyRedoLog>>20)
	}
	return note("%s", text)
}
