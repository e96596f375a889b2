package browser

import (
	"crypto/sha256"
	"encoding/base32"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// A receipt is a cookie that outlives its session, and shows that the browser had
// it. It signs nobody in: it lets a logout find the grants of a session whose row
// is gone. The session's id ends in a hash of the receipt's secret, so nothing is
// stored, and clients, which know the id, cannot make one.

// receiptLifetime is the longest that browsers keep a cookie.
const receiptLifetime = 400 * 24 * time.Hour

// idTimeLength is how much of a session's id keeps it in order of time.
const idTimeLength = 10

func sessionID(made, userID, proof string) string {
	sum := sha256.Sum256([]byte(made + " " + userID + " " + proof))
	return (made + strings.ToLower(base32.HexEncoding.EncodeToString(sum[:])))[:secret.IDLength]
}

func newSessionID(userID string) (id, receipt string) {
	made, proof := secret.ID()[:idTimeLength], secret.Token("")
	return sessionID(made, userID, proof), made + "." + userID + "." + proof
}

// readReceipt returns the ids of the session that a receipt is for, or nil.
func readReceipt(receipt string) *store.Session {
	parts := strings.Split(receipt, ".")
	if len(parts) != 3 || len(parts[0]) != idTimeLength {
		return nil
	}
	return &store.Session{ID: sessionID(parts[0], parts[1], parts[2]), UserID: parts[1]}
}
