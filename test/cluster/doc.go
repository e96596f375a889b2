// Package cluster runs three Galera nodes, HAProxy and two Grantkeep nodes on
// loopback, kills and pauses each under load, and checks what clients were told.
// docs/cluster.md has the options of the long run.
package cluster
