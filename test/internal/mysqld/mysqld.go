//go:build unix

package mysqld

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// EnvProgram names MySQL's own mysqld, to be run in place of MariaDB.
const EnvProgram = "GRANTKEEP_TEST_MYSQLD"

// Server listens on loopback, and has a database grantkeep and a root without a password.
type Server struct {
	// DB keeps no connection open.
	*sql.DB
	Address string
	// Dir is for files that the server is to read. Data is its data directory, in Dir.
	Dir, Data string
	// Options are added to each start.
	Options []string

	t       testing.TB
	program string
	port    int
	process *kit.Process
}

// Start runs a new server until the test ends.
func Start(t testing.TB, options ...string) *Server {
	t.Helper()
	s := Install(t)
	s.Options = options
	s.Start()
	return s
}

// Install makes a server that is not running yet.
func Install(t testing.TB) *Server {
	t.Helper()
	program := os.Getenv(EnvProgram)
	install := []string{program, "--initialize-insecure"}
	if program == "" {
		program = kit.Program(t, "mariadbd", "/usr/sbin/mariadbd")
		install = []string{kit.Program(t, "mariadb-install-db"), "--auth-root-authentication-method=normal", "--skip-test-db"}
	}
	s := newServer(t, program)
	if out, err := exec.CommandContext(t.Context(), install[0], append(s.baseOptions(), install[1:]...)...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", install[0], err, out)
	}
	return s
}

func newServer(t testing.TB, program string) *Server {
	// The path of a socket must be shorter than t.TempDir can be.
	dir, err := os.MkdirTemp("", "gkdb")
	s := &Server{t: t, program: program, Dir: dir, Data: filepath.Join(dir, "data"), port: kit.SparePort(t)}
	s.check(err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s.Address = fmt.Sprint("127.0.0.1:", s.port)
	s.DB = kit.SQL(t, s.URL())
	return s
}

// Clone copies the data of a server that is not running to a new one.
func (s *Server) Clone() *Server {
	s.t.Helper()
	clone := newServer(s.t, s.program)
	s.check(os.CopyFS(clone.Data, os.DirFS(s.Data)))
	return clone
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// MariaDB reports whether the server is one.
func (*Server) MariaDB() bool { return os.Getenv(EnvProgram) == "" }

// URL is that of the database, for root.
func (s *Server) URL() string { return "mysql://root@" + s.Address + "/grantkeep" }

// baseOptions also hands the files over: Galera cannot copy a node's state as root.
func (s *Server) baseOptions() []string {
	options := []string{"--no-defaults", "--datadir=" + s.Data, "--tmpdir=" + s.Dir, "--innodb-log-file-size=8M", "--innodb-buffer-pool-size=32M"}
	if os.Geteuid() != 0 {
		return options
	}
	nobody, err := user.Lookup("nobody")
	s.check(err)
	uid, err := strconv.Atoi(nobody.Uid)
	s.check(err)
	s.check(filepath.WalkDir(s.Dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Lchown(path, uid, -1) //nolint:gosec // the test's own directory
	}))
	return append(options, "--user=nobody")
}

// Launch runs the program with some more options, and does not wait for it.
func (s *Server) Launch(more ...string) *kit.Process {
	own := []string{"--bind-address=127.0.0.1", fmt.Sprint("--port=", s.port), "--socket=" + filepath.Join(s.Dir, "socket"), "--loose-mysqlx=OFF"}
	s.process = kit.Run(s.t, nil, s.program, slices.Concat(s.baseOptions(), own, s.Options, more)...)
	return s.process
}

// Start starts the server, which may have run before.
func (s *Server) Start() {
	s.t.Helper()
	s.Launch().Await(`(ready for connections)`)
	s.CreateDatabase()
}

// CreateDatabase does nothing if it is there.
func (s *Server) CreateDatabase() {
	s.t.Helper()
	root := kit.SQL(s.t, "mysql://root@"+s.Address)
	_, err := root.ExecContext(s.t.Context(), "CREATE DATABASE IF NOT EXISTS grantkeep")
	s.check(err)
}

// Stop shuts the server down in good order.
func (s *Server) Stop() { s.check(s.process.Stop()) }

// Kill is kill -9.
func (s *Server) Kill() { s.process.Kill() }

// Freeze stops the process, and leaves its connections open.
func (s *Server) Freeze() { s.check(s.process.Cmd.Process.Signal(syscall.SIGSTOP)) }

// Thaw ends Freeze.
func (s *Server) Thaw() { s.check(s.process.Cmd.Process.Signal(syscall.SIGCONT)) }

// Do runs a statement that must succeed.
func (s *Server) Do(statement string, args ...any) {
	s.t.Helper()
	_, err := s.ExecContext(s.t.Context(), statement, args...)
	s.check(err)
}

// Count counts the rows of what follows FROM.
func (s *Server) Count(from string, args ...any) (n int) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	defer cancel()
	s.check(s.QueryRowContext(ctx, "SELECT COUNT(*) FROM "+from, args...).Scan(&n))
	return n
}

// Hold runs statements on a connection of their own. Its result closes that, which
// rolls back what they began and frees what they locked.
func (s *Server) Hold(statements ...string) (release func()) {
	s.t.Helper()
	conn, err := s.Conn(s.t.Context())
	s.check(err)
	release = func() { _ = conn.Close() }
	s.t.Cleanup(release)
	for _, statement := range statements {
		_, err := conn.ExecContext(s.t.Context(), statement)
		s.check(err)
	}
	return release
}

// AwaitStatement waits until one that is LIKE a pattern is running.
func (s *Server) AwaitStatement(like string) {
	s.t.Helper()
	kit.Eventually(s.t, "the server runs "+like, func() bool { return s.Count("information_schema.processlist WHERE info LIKE ?", like) > 0 })
}

// Doctor returns what doctor says of a database, whatever it finds of the rest.
func Doctor(t testing.TB, url string) string {
	t.Helper()
	p := kit.Run(t, []string{"GRANTKEEP_DATABASE_URL=" + url}, kit.Build(t, "cmd/grantkeep"),
		"doctor", "--data-dir", t.TempDir(), "--public-url", "not a URL") // so that it fetches nothing
	_ = p.Wait()
	return regexp.MustCompile(`(?m)^\w+ +database .*(\n .*)*`).FindString(p.Stdout.String())
}
