package admin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/userfile"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

const (
	uploadTimeout = 5 * time.Minute
	importTimeout = 20 * time.Minute
	// readerPatience is how long, in all, an import waits for its progress to be read.
	readerPatience = 15 * time.Second
)

var errLargeFile = problem(http.StatusRequestEntityTooLarge, "", "the file is larger than 64 MiB; split it")

// ImportUsers creates users from a file.
func (a *API) ImportUsers(e echo.Context, _ api.Slug, p api.ImportUsersParams) error {
	c := callOf(e)
	defer c.allow(importTimeout)()
	data, release, err := a.largeImports.read(c, userfile.MaxSize, errLargeFile)
	if err != nil {
		return err
	}
	release = sync.OnceFunc(release)
	defer release()
	file, err := userfile.Open(data, strings.Split(value(p.Ignore), ","))
	if err != nil {
		return invalid("", "%v", err)
	}
	job := &importJob{call: c, report: api.ImportReport{State: "running", DryRun: value(p.DryRun), Rows: file.Len, Errors: []api.ImportError{}}}
	progress := func() error { return nil }
	if value(p.Progress) {
		c.Response().Header().Set("Content-Type", "application/x-ndjson")
		c.Response().Header().Set("X-Accel-Buffering", "no")
		progress = job.sendProgress
	}
	err = job.run(file, func() error { return a.stillMay(c) }, progress)
	release() // before a reply that may never be read
	switch {
	case err == nil:
		job.report.State = "finished"
	case job.report.Created == 0 && !c.Response().Committed:
		return err
	default:
		job.report.State, job.report.Detail = "stopped", &a.asProblem(c, err).detail
	}
	return c.JSON(http.StatusOK, job.report)
}

// allow gives the call longer than other requests get. Hanging up still ends it.
func (c *call) allow(limit time.Duration) (end func()) {
	// Only a caller in this process has no deadlines to move.
	control := http.NewResponseController(c.Response().Writer)
	_ = control.SetReadDeadline(time.Now().Add(uploadTimeout))
	_ = control.SetWriteDeadline(time.Now().Add(limit + time.Minute))
	request := c.ctx
	ctx, cancel := context.WithTimeout(context.WithoutCancel(request), limit)
	stop := context.AfterFunc(request, func() {
		if errors.Is(request.Err(), context.Canceled) {
			cancel()
		}
	})
	c.ctx = ctx
	return func() {
		stop()
		cancel()
	}
}

// stillMay authorizes a long call again, so that a revoked caller is stopped.
func (a *API) stillMay(c *call) (err error) {
	if c.caller, err = a.authenticate(c.ctx, c.Request().Header); err != nil {
		return err
	}
	// Not by its slug alone, which another tenant may have taken meanwhile.
	id := c.tenant.ID
	if err := a.enterTenant(c, c.tenant.Slug); err != nil {
		return err
	}
	if c.tenant.ID != id || !c.role().Covers(a.roles[c.Request().Method+" "+c.Path()]) {
		return problem(http.StatusForbidden, "", "the caller's rights have just been taken away")
	}
	return nil
}

var errBrokenUpload = problem(http.StatusBadRequest, "", "the file did not arrive whole; send it again")

// read reads the body. A large one holds one of the places until release.
func (p *importPlaces) read(c *call, limit int64, tooLarge error) (data []byte, release func(), err error) {
	r := c.Request()
	if r.ContentLength > limit {
		return nil, nil, tooLarge
	}
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		return nil, nil, problem(http.StatusUnsupportedMediaType, "", "send the file itself as the body, as curl --data-binary does")
	}
	var head bytes.Buffer
	if _, err = io.CopyN(&head, r.Body, maxBody); errors.Is(err, io.EOF) {
		return head.Bytes(), func() {}, nil
	} else if err != nil {
		return nil, nil, errBrokenUpload
	}
	data, release, err = p.readLarge(c, io.MultiReader(&head, r.Body), limit, tooLarge)
	if errors.Is(err, errNoPlace) || errors.Is(err, errDisplaced) {
		c.Response().Header().Set("Retry-After", "30")
		err = problem(http.StatusTooManyRequests, "", "other large uploads are running; try again in a minute")
	}
	return data, release, err
}

func (p *importPlaces) readLarge(c *call, body io.Reader, limit int64, tooLarge error) (data []byte, release func(), err error) {
	u, err := p.begin(c.data.ID())
	if err != nil {
		return nil, nil, err
	}
	var leave func()
	size, err := io.Copy(u, io.LimitReader(body, limit+1))
	switch _, diskFailed := errors.AsType[*os.PathError](err); {
	case diskFailed || errors.Is(err, errDisplaced):
	case err != nil:
		err = errBrokenUpload
	case size > limit:
		err = tooLarge
	default:
		data, leave, err = u.load(c.ctx, size)
	}
	if err != nil {
		u.end()
		return nil, nil, err
	}
	return data, func() {
		leave()
		u.end()
	}, nil
}

// sendProgress gives up on a caller who keeps the import waiting.
func (j *importJob) sendProgress() error {
	control, start := http.NewResponseController(j.Response().Writer), time.Now()
	// Only a caller in this process has no deadlines to move.
	_ = control.SetWriteDeadline(start.Add(readerPatience - j.waited))
	defer func() {
		j.waited += time.Since(start)
		_ = control.SetWriteDeadline(time.Now().Add(importTimeout))
	}()
	report := j.report
	report.Errors = []api.ImportError{}
	if err := json.NewEncoder(j.Response()).Encode(report); err != nil {
		return err
	}
	if err := control.Flush(); !errors.Is(err, http.ErrNotSupported) {
		return err
	}
	return nil
}
