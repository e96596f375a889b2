package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/js"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/wasm"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// server answers the protocol from the tenant's code. The first call is Describe.
type server struct {
	pluginv1.UnimplementedPluginServer
	pluginv1.UnimplementedTokenHookServer
	order    Order
	code     chan []byte
	host     pluginv1.HostClient
	outbound pluginv1.OutboundClient
	// stops maps the handle of each call in flight to its context.CancelCauseFunc.
	stops sync.Map

	loading     sync.Mutex
	program     engine.Program
	functions   []string
	description *pluginv1.Description
}

func (s *server) Describe(ctx context.Context, _ *pluginv1.Empty) (*pluginv1.Description, error) {
	s.loading.Lock()
	defer s.loading.Unlock()
	if s.description != nil {
		return s.description, nil
	}
	cacheDir, err := s.shutIn()
	if err != nil {
		return nil, err
	}
	ctx, done := s.stoppable(ctx, "")
	defer done()
	if s.order.Language == engine.Wasm {
		s.program, err = wasm.Compile(ctx, <-s.code, cacheDir)
		debug.FreeOSMemory()
	} else {
		s.program, err = js.Compile(<-s.code, s.order.Language == engine.TypeScript)
	}
	if err != nil {
		return nil, failed(err)
	}
	if cacheDir != "" && !s.order.Unconfined {
		if err := confine.CloseFiles(); err != nil {
			return nil, err
		}
	}
	said, functions, err := s.program.Describe(ctx)
	if err == nil {
		s.functions = functions
		s.description, err = readDescription(s.order.Name, said, functions)
	}
	return s.description, failed(err)
}

// shutIn returns the directory that is left open for compiling, if any is.
func (s *server) shutIn() (string, error) {
	if s.order.Unconfined {
		return s.order.CacheDir, nil
	}
	open, err := confine.Runner(s.order.Memory(), s.order.CacheDir)
	if !open {
		return "", err
	}
	return s.order.CacheDir, err
}

func (s *server) stoppable(ctx context.Context, handle string) (_ context.Context, done func()) {
	ctx, stop := context.WithCancelCause(ctx)
	s.stops.Store(handle, stop)
	return ctx, func() {
		s.stops.Delete(handle)
		stop(nil)
	}
}

// call runs a function, and decodes what it returns into result.
func (s *server) call(ctx context.Context, function string, header *pluginv1.Call, request, result any) error {
	if !slices.Contains(s.functions, function) {
		return failed(fmt.Errorf("the code has no function %s", function))
	}
	encoded, err := json.Marshal(request)
	if err != nil {
		return err
	}
	ctx, done := s.stoppable(ctx, header.GetHandle())
	defer done()
	services := &services{server: s, handle: header.GetHandle()}
	returned, err := s.program.Call(ctx, function, encoded, services.perform)
	if err != nil {
		return failed(err)
	}
	if err := decode(returned, result); err != nil {
		return failed(fmt.Errorf("the result of %s %w", function, err))
	}
	return nil
}

// failed passes an error on as a fault of the code.
func failed(err error) error {
	if err == nil {
		return nil
	}
	if f, ok := errors.AsType[*engine.Failure](err); ok {
		return encodeFailure(*f)
	}
	return encodeFailure(engine.Failure{Message: err.Error(), Unavailable: errors.Is(err, engine.ErrUnavailable)})
}
