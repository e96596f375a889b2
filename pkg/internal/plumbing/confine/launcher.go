//go:build linux && (amd64 || arm64)

package confine

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"syscall"

	"github.com/landlock-lsm/go-landlock/landlock"
	ll "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
)

// abiScopes is the first version of Landlock that guards signals.
const abiScopes = 6

// Whatever program can call Plugin is thereby able to be its launcher.
func init() {
	if len(os.Args) > 1 && os.Args[0] == launcherName {
		abi, err := ll.LandlockGetABIVersion()
		if err == nil {
			err = launch(abi, os.Args[1], os.Args[2:])
		}
		fmt.Fprintln(os.Stderr, "starting it confined:", err)
		os.Exit(1)
	}
}

func pluginAvailable() error {
	switch _, err := ll.LandlockGetABIVersion(); {
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.EACCES):
		return fmt.Errorf("this process may not use Landlock (%w); allow the system calls landlock_* in the service's SystemCallFilter or the container's profile", err)
	case err != nil:
		return fmt.Errorf("this kernel or container has no Landlock (%w); use Linux 5.13 or later, with landlock among its security modules", err)
	}
	return canFilter()
}

// launch returns only if it fails. args are grants, "--", and the program's arguments.
func launch(abi int, program string, args []string) error {
	end := slices.Index(args, "--")
	if end < 0 {
		return errors.New("the program has no arguments")
	}
	// This thread alone becomes the program, so it alone needs the restrictions.
	runtime.LockOSThread()
	ruleset, err := rulesetOf(abi, args[:end])
	if err != nil {
		return err
	}
	if err := errors.Join(closeInherited(), dropCapabilities()); err != nil {
		return err
	}
	if err := install(pluginCalls(abi), allow); err != nil {
		return err
	}
	if err := errors.Join(ll.LandlockRestrictSelf(ruleset, 0), unix.Close(ruleset)); err != nil {
		return fmt.Errorf("applying Landlock: %w", err)
	}
	err = syscall.Exec(program, args[end+1:], os.Environ()) //nolint:gosec // running it is the purpose
	return fmt.Errorf("%w; a script's interpreter must be in /usr, or among the plugin's files", err)
}

func rulesetOf(abi int, grants []string) (int, error) {
	rules := []landlock.Rule{landlock.RODirs("/proc/self"), landlock.RWFiles(os.DevNull).IgnoreIfMissing()}
	for _, grant := range grants {
		kind, path := grant[0], grant[1:]
		switch info, err := os.Stat(path); {
		case err != nil: // gone since, and so not granted
		case kind == write && abi > 1:
			rules = append(rules, landlock.RWDirs(path).WithRefer())
		case kind == write:
			rules = append(rules, landlock.RWDirs(path))
		case kind == list:
			rules = append(rules, landlock.PathAccess(ll.AccessFSReadDir, path))
		case info.IsDir():
			rules = append(rules, landlock.RODirs(path))
		default:
			rules = append(rules, landlock.ROFiles(path))
		}
	}
	config := landlock.Config{HandledAccessFS: landlock.V6.HandledAccessFS}
	if abi >= abiScopes {
		config.Scoped = landlock.V6.Scoped
	}
	ruleset, _, err := config.BestEffort().NewRulesetFD(rules...)
	if err == nil && ruleset < 0 {
		err = errors.New("this kernel's Landlock would restrict nothing")
	}
	return ruleset, err
}

// pluginCalls closes the ways to other processes that Landlock leaves open.
func pluginCalls(abi int) []rule {
	// A limit on another's CPU time ends in a signal.
	rules := []rule{allowIf(unix.SYS_PRLIMIT64, is(0, 0)), {call: unix.SYS_PRLIMIT64, answer: refuse}}
	if abi >= abiScopes {
		return rules
	}
	// A filter cannot tell a descendant from a stranger, so the plugin is left itself and its group.
	const fioSetOwn = 0x8901
	self := uint32(os.Getpid()) //nolint:gosec // a process id has 22 bits
	return slices.Concat(rules, []rule{
		allowIf(unix.SYS_KILL, is(0, self)),
		allowIf(unix.SYS_KILL, is(0, -self)),
		allowIf(unix.SYS_TGKILL, is(0, self)),
		{unix.SYS_FCNTL, refuse, []condition{is(1, unix.F_SETOWN)}},
		{unix.SYS_FCNTL, refuse, []condition{is(1, unix.F_SETOWN_EX)}},
		{unix.SYS_IOCTL, refuse, []condition{is(1, fioSetOwn)}},
		{unix.SYS_IOCTL, refuse, []condition{is(1, unix.SIOCSPGRP)}},
	}, answerAll(refuse,
		unix.SYS_KILL, unix.SYS_TGKILL, unix.SYS_TKILL, unix.SYS_PIDFD_SEND_SIGNAL, unix.SYS_RT_SIGQUEUEINFO, unix.SYS_RT_TGSIGQUEUEINFO))
}
