package store

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// statementTimeout makes a frozen database a quick failure.
const statementTimeout = 3 * time.Second

var (
	errBadOption = errors.New("the database URL has an option that the MySQL driver does not accept")
	variableName = regexp.MustCompile(`^[\w@.]+$`)
	optionName   = regexp.MustCompile(`^[a-zA-Z_-]{1,32}$`)
)

// parseMySQLURL reads a URL whose query holds our options for TLS, the driver's, and
// variables for the session. Its errors never quote the URL, which holds a password.
func parseMySQLURL(raw string) (*mysql.Config, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "mysql" || u.Hostname() == "" || len(u.Path) < 2 || u.Fragment != "" {
		return nil, errors.New("the database URL must look like mysql://user:password@host:3306/database, with the password percent-encoded")
	}
	security, rest, err := cutTLSOptions(u.RawQuery)
	if err != nil {
		return nil, err
	}
	config, err := parseDriverOptions(rest)
	if err != nil {
		return nil, err
	}
	port := u.Port()
	if port == "" {
		port = "3306"
	}
	config.Net, config.Addr, config.DBName = "tcp", net.JoinHostPort(u.Hostname(), port), u.Path[1:]
	if err := security.apply(config, u.Hostname()); err != nil {
		return nil, err
	}
	config.User = u.User.Username()
	config.Passwd, _ = u.User.Password()
	config.Collation, config.Loc = "utf8mb4_general_ci", time.UTC
	config.InterpolateParams, config.ClientFoundRows, config.MultiStatements, config.RejectReadOnly = true, true, false, true
	for _, timeout := range []*time.Duration{&config.Timeout, &config.ReadTimeout, &config.WriteTimeout} {
		if *timeout <= 0 {
			*timeout = statementTimeout
		}
	}
	return config, nil
}

func parseDriverOptions(query string) (*mysql.Config, error) {
	if strings.Contains("&"+query, "&strict=") { // on which it would panic
		return nil, errBadOption
	}
	config, err := mysql.ParseDSN("/?" + query)
	if err != nil {
		return nil, errBadOption
	}
	// The driver sends what it does not know to the server, as a variable to set.
	for name := range config.Params {
		switch {
		case variableName.MatchString(name) && !strings.Contains(strings.ToLower(name), "ssl"):
		case optionName.MatchString(name):
			return nil, fmt.Errorf("the database URL has the unknown option %s; %s", name, tlsOptionsAre)
		default:
			return nil, errBadOption
		}
	}
	return config, nil
}
