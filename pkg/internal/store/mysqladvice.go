package store

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/go-sql-driver/mysql"
)

// Advice says how to mend what made Open fail on MySQL.
func Advice(err error) string {
	const noAccess, wrongPassword, noDatabase, unknownVariable, insecure = 1044, 1045, 1049, 1193, 3159
	_, wrongName := errors.AsType[x509.HostnameError](err)
	_, unknownCA := errors.AsType[x509.UnknownAuthorityError](err)
	_, badCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case errors.Is(err, ErrReadOnly):
		return "Point --database-url at an address that follows the primary. If this is the primary, turn off read_only and transaction_read_only."
	case errors.Is(err, errCutOff):
		return "Start the other Galera nodes, or mend the network between them. A balancer should lead only to nodes that answer a query."
	case errors.Is(err, errBinlog):
		return "Set binlog_format to ROW or MIXED on the server."
	case wrongName:
		return "Add the certificate's name to the URL as ssl-server-name. If it has none, use ssl-mode=VERIFY_CA."
	case unknownCA:
		return "Add the file of the CA that signed the server's certificate to the URL as ssl-ca."
	case badCertificate:
		return "Renew the server's certificate, and check this machine's clock."
	case errors.Is(err, mysql.ErrNoTLS):
		return "Give the server a certificate, or take the options for TLS out of the URL."
	case isMySQLError(err, insecure):
		return "The server requires TLS: add ssl-mode=VERIFY_IDENTITY to the URL, and ssl-ca if its CA is private."
	case isMySQLError(err, wrongPassword):
		return "Check the user and password in --database-url. A user who requires TLS needs ssl-mode there, and one who requires a certificate ssl-cert and ssl-key."
	case isMySQLError(err, unknownVariable):
		return "An option in the URL that the driver does not know is set as a variable; " + tlsOptionsAre + "."
	case isMySQLError(err, noAccess, noDatabase):
		return "Create the database that --database-url names, and give its user all privileges on it."
	}
	return "Check that MySQL is running, that the database in --database-url exists, and that its user has all privileges on it."
}

// Survey is what a MySQL server that we can use says of itself.
type Survey struct {
	// GaleraNodes is zero outside a Galera cluster.
	GaleraNodes int
	// Risks each say what is set, what can come of it, and what to set.
	Risks []string
}

// roomyPacket is the smaller of the two servers' defaults, with which the tests run.
const roomyPacket = 16 << 20

// Survey is zero for SQLite.
func (db *DB) Survey(ctx context.Context) (s Survey, _ error) {
	e, ok := db.engine.(*mysqlEngine)
	if !ok {
		return s, nil
	}
	server := variables{}
	for _, query := range []string{
		"SHOW VARIABLES WHERE Variable_name IN ('innodb_flush_log_at_trx_commit', 'log_bin', 'sync_binlog', 'max_allowed_packet')",
		"SHOW STATUS LIKE 'wsrep_cluster_size'",
	} {
		var rows []struct {
			Name  string `gorm:"column:Variable_name"`
			Value string `gorm:"column:Value"`
		}
		if err := db.reader.WithContext(ctx).Raw(query).Scan(&rows).Error; err != nil {
			return s, wrap(err)
		}
		for _, row := range rows {
			server[row.Name] = row.Value
		}
	}
	return survey(server, e.config), nil
}

func survey(server variables, config *mysql.Config) (s Survey) {
	risk := func(is bool, format string, args ...any) {
		if is {
			s.Risks = append(s.Risks, fmt.Sprintf(format, args...))
		}
	}
	s.GaleraNodes, _ = strconv.Atoi(server["wsrep_cluster_size"])
	risk(s.GaleraNodes == 1 || s.GaleraNodes == 2, "With fewer than three Galera nodes, the crash of one stops the cluster.")
	flush := server["innodb_flush_log_at_trx_commit"]
	risk(flush == "0" || flush == "2", "innodb_flush_log_at_trx_commit is %s, so a power cut can bring back spent codes and revoked tokens. Set it to 1.", flush)
	risk(server.on("log_bin") && server["sync_binlog"] != "1" && s.GaleraNodes == 0,
		"sync_binlog is %s, so after a power cut a replica can lack what was acknowledged. Set it to 1.", server["sync_binlog"])
	packet, err := strconv.Atoi(server["max_allowed_packet"])
	risk(err == nil && packet < roomyPacket, "max_allowed_packet is %d KB, so large imports and uploads can fail. Set it to %d MB.", packet>>10, roomyPacket>>20)
	if host, _, _ := net.SplitHostPort(config.Addr); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		unchecked := config.TLS == nil || config.AllowFallbackToPlaintext || (config.TLS.InsecureSkipVerify && config.TLS.VerifyConnection == nil)
		risk(unchecked, "No certificate of the server is checked, so whoever is on the network can pose as it. Add ssl-mode=VERIFY_IDENTITY to the URL.")
	}
	return s
}
