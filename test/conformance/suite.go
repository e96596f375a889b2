package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
)

// suite is a running conformance suite.
type suite struct {
	api
	url, version string
}

// variant is a choice of the suite's parameters, such as the response type.
type variant map[string]string

func (v variant) query() string {
	text, _ := json.Marshal(v) // strings always encode
	return "&variant=" + url.QueryEscape(string(text))
}

// module is one test of a plan.
type module struct {
	Name    string  `json:"testModule"`
	Variant variant `json:"variant"`
}

// String tells apart the modules that a plan runs for each response type.
func (m module) String() string {
	if responseType := m.Variant["response_type"]; responseType != "" {
		return m.Name + " [" + responseType + "]"
	}
	return m.Name
}

func reachSuite(ctx context.Context, address, caFile string) (*suite, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "https" || caFile == "" {
		return nil, errors.New("give the suite's https address with -suite, and its certificate with -suite-ca")
	}
	if ip, _ := netip.ParseAddr(u.Hostname()); !ip.IsLoopback() && u.Hostname() != "localhost" {
		return nil, errors.New("the suite must be on loopback, where it can reach the Grantkeep that this command serves")
	}
	trusted, err := os.ReadFile(caFile)
	if err != nil {
		return nil, err
	}
	s := &suite{url: strings.TrimSuffix(address, "/")}
	if s.api, err = newAPI(s.url+"/api", "", trusted); err != nil {
		return nil, err
	}
	var info struct{ Version string }
	err = s.call(ctx, http.MethodGet, "/server", nil, &info)
	s.version = info.Version
	return s, err
}

func (s *suite) createPlan(ctx context.Context, p plan, config object) (id string, modules []module, err error) {
	var created struct {
		ID      string
		Modules []module
	}
	path := "/plan?planName=" + url.QueryEscape(p.suiteName)
	if p.variant != nil {
		path += p.variant.query()
	}
	err = s.call(ctx, http.MethodPost, path, config, &created)
	return created.ID, created.Modules, err
}

// createRun begins a module, and returns the id of that run.
func (s *suite) createRun(ctx context.Context, planID string, m module) (string, error) {
	var created struct{ ID string }
	err := s.call(ctx, http.MethodPost, "/runner?plan="+planID+"&test="+url.QueryEscape(m.Name)+m.Variant.query(), nil, &created)
	return created.ID, err
}

// await returns when a run is in one of the states, or has ended.
func (s *suite) await(ctx context.Context, id, states string) error {
	for {
		var reached struct{ State string }
		err := s.call(ctx, http.MethodGet, "/runner/"+id+"/wait-state?states=INTERRUPTED,"+states, nil, &reached)
		if err != nil || reached.State != "" {
			return err
		}
	}
}

// outcome is what the suite says of a run.
type outcome struct {
	Status, Result string
	log            json.RawMessage
}

func (s *suite) outcome(ctx context.Context, id string) (o outcome, err error) {
	if err := s.call(ctx, http.MethodGet, "/info/"+id, nil, &o); err != nil {
		return o, err
	}
	err = s.call(ctx, http.MethodGet, "/log/"+id, nil, &o.log)
	return o, err
}

// verdict is the suite's result, but a run that did not get to its end has failed.
func (o outcome) verdict() string {
	if !slices.Contains(verdicts, o.Result) || (o.Status != "FINISHED" && o.Result != "SKIPPED") {
		return failed
	}
	return o.Result
}

// remarks returns the entries of the log that kept the run from passing.
func (o outcome) remarks() ([]string, error) {
	if o.verdict() == "PASSED" {
		return nil, nil
	}
	var entries []struct {
		Src         string
		Result, Msg any
	}
	if err := json.Unmarshal(o.log, &entries); err != nil {
		return nil, err
	}
	var remarks []string
	for _, e := range entries {
		switch e.Result {
		case "FAILURE", "WARNING", "REVIEW", "SKIPPED", "INTERRUPTED":
			remarks = append(remarks, fmt.Sprintf("%s %s: %.300s", e.Result, e.Src, strings.Join(strings.Fields(fmt.Sprint(e.Msg)), " ")))
		}
	}
	return remarks, nil
}
