//go:build unix

package cluster

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
	"github.com/grantkeep/grantkeep/test/internal/mysqld"
)

const provider = "/usr/lib/galera/libgalera_smm.so"

// galera is three nodes, all of which take writes. Their time-outs are Galera's defaults.
type galera struct {
	t     *testing.T
	nodes [3]*mysqld.Server
}

func loopback(t *testing.T) string { return fmt.Sprint("127.0.0.1:", kit.SparePort(t)) }

func startGalera(t *testing.T) *galera {
	if _, err := os.Stat(provider); err != nil || os.Getenv(mysqld.EnvProgram) != "" {
		kit.Skip(t, "MariaDB and galera-4")
	}
	g, members := &galera{t: t}, []string{loopback(t), loopback(t), loopback(t)}
	options := func(i int) []string {
		transfers := loopback(t)
		return []string{
			"--wsrep-on=ON", "--wsrep-provider=" + provider, "--binlog-format=ROW", "--innodb-autoinc-lock-mode=2",
			"--wsrep-cluster-address=gcomm://" + strings.Join(members, ","), fmt.Sprint("--wsrep-node-name=galera", i+1),
			"--wsrep-node-address=" + members[i], "--wsrep-sst-receive-address=" + loopback(t),
			fmt.Sprintf("--wsrep-provider-options=gmcast.listen_addr=tcp://%s;ist.recv_addr=%s;ist.recv_bind=%[2]s;gcache.size=32M", members[i], transfers),
		}
	}
	// The others begin as copies of the first, which is quicker than to have it send its data.
	first := mysqld.Install(t)
	first.Options = options(0)
	first.Launch("--wsrep-new-cluster")
	awaitSynced(t, first, 1)
	first.CreateDatabase()
	first.Do("CREATE USER haproxy@localhost")
	first.Do("CREATE USER app@localhost")
	first.Do("GRANT ALL ON grantkeep.* TO app@localhost")
	first.Stop()
	check(t, os.Remove(filepath.Join(first.Data, "galera.cache")))
	g.nodes = [3]*mysqld.Server{first, first.Clone(), first.Clone()}
	first.Launch("--wsrep-new-cluster")
	awaitSynced(t, first, 1)
	for i, node := range g.nodes[1:] {
		node.Options = options(i + 1)
		node.Launch()
	}
	g.awaitWhole()
	return g
}

// databaseAt is the URL for a user with no privilege beyond the database.
func databaseAt(address string) string { return "mysql://app@" + address + "/grantkeep" }

func awaitSynced(t *testing.T, node *mysqld.Server, size int) {
	t.Helper()
	root := kit.SQL(t, "mysql://root@"+node.Address)
	kit.Eventually(t, fmt.Sprint("a node is in step with a cluster of ", size), func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		var state string
		err := root.QueryRowContext(ctx, `SELECT GROUP_CONCAT(variable_value ORDER BY variable_name) FROM information_schema.global_status
			WHERE variable_name IN ('wsrep_cluster_size', 'wsrep_local_state_comment')`).Scan(&state)
		time.Sleep(100 * time.Millisecond)
		return err == nil && state == fmt.Sprint(size, ",Synced")
	})
}

func (g *galera) awaitWhole() {
	g.t.Helper()
	for _, node := range g.nodes {
		awaitSynced(g.t, node, len(g.nodes))
	}
}

// restart does for a killed node what galera_recovery does under systemd, so that it
// is sent only what it has missed.
func (g *galera) restart(i int) {
	recovery := g.nodes[i].Launch("--wsrep-recover")
	position := recovery.Await(`Recovered position: ([0-9a-f-]+:-?\d+)`)
	check(g.t, recovery.Wait())
	g.nodes[i].Launch("--wsrep-start-position=" + position)
	g.awaitWhole()
}

// isolate has a node drop all that comes from the others, or stop that.
func (g *galera) isolate(i, on int) {
	g.nodes[i].Do("SET GLOBAL wsrep_provider_options = ?", fmt.Sprint("gmcast.isolate=", on))
}
