// Package cli holds the commands, and is the one place where the parts are wired together.
//
// A command is a method of app that returns its cobra.Command, in a file of its own. It reaches the
// outside world only through Process, and the data through onInstallation or onTenant.
package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"authflow/handlers"
	"authflow/internal/config"
	"authflow/internal/process/memory"
)

const (
	configVariable = "AUTHFLOW_CONFIG"
	defaultConfig  = "config.yaml"
)

// Process is all that a command takes from the operating system.
type Process struct {
	// Args are the arguments after the program's name.
	Args, Environ  []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Now            func() time.Time
	Memory         memory.Limits
	// Hangups starts to catch SIGHUP. Only serve calls it.
	Hangups func() <-chan os.Signal
}

// Main runs the command line of this process, and returns its exit code.
func Main() int {
	limits := memory.ReadLimits()
	plan := limits.Plan()
	debug.SetMemoryLimit(plan.Heap)
	defer runtime.KeepAlive(make([]byte, plan.Ballast))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal kills at once.
	return Run(ctx, Process{
		Args: os.Args[1:], Environ: os.Environ(), Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Now: time.Now, Memory: limits,
		Hangups: func() <-chan os.Signal {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			return hangups
		},
	})
}

// Run runs one command until it is done or ctx ends, and returns its exit code.
func Run(ctx context.Context, process Process) int {
	root := (&app{Process: process}).rootCommand()
	root.SetArgs(append([]string{}, process.Args...)) // Given nil, cobra would read os.Args.
	root.SetIn(process.Stdin)
	root.SetOut(process.Stdout)
	root.SetErr(process.Stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(process.Stderr, "authflow:", err)
		return 1
	}
	return 0
}

// app is one run of the program.
type app struct {
	Process
	configFlag string
	logLevel   slog.LevelVar
	// ownFiles are the installation's, which no output may replace.
	ownFiles []string
}

func (a *app) rootCommand() *cobra.Command {
	serve := a.serveCommand()
	root := &cobra.Command{
		Use:           "authflow",
		Short:         "A stateless authentication server. With no command, it serves.",
		Version:       versionText(),
		RunE:          serve.RunE,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.PersistentFlags().StringVarP(&a.configFlag, "config", "c", "",
		"the configuration `FILE` (default $"+configVariable+", or "+defaultConfig+" if it exists)")
	root.AddCommand(
		serve,
		a.versionCommand(),
		a.configCommand(),
		a.usersCommand(),
		a.consoleCommand(),
		a.messagesCommand(),
		a.keysCommand(),
		a.backupCommand(),
		a.restoreCommand(),
		a.databaseCommand(),
	)
	return root
}

// group returns a command that only holds others. Unlike cobra's, it fails on an unknown one.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

func (a *app) configSource() config.Source {
	path := cmp.Or(a.configFlag, a.getenv(configVariable))
	if _, err := os.Stat(defaultConfig); path == "" && err == nil {
		path = defaultConfig
	}
	return config.Source{Path: path, Environ: a.Environ, Routes: reservedIDs(), LaterRoutes: handlers.Roots(surfaces()...), MayLackDelivery: true}
}

// blankConfig warns of a configuration that is likely not the one meant: an empty file, or none beside one of a similar name.
func (a *app) blankConfig(cfg *config.Config) (warnings []string) {
	if !cfg.Blank {
		return nil
	}
	if path := a.configSource().Path; path != "" {
		return []string{path + " holds no settings"}
	}
	for _, name := range []string{"config.yml", "config.yaml.txt", "authflow.yaml", "authflow.yml"} {
		if _, err := os.Stat(name); err == nil {
			warnings = append(warnings, name+" is not read; rename it to "+defaultConfig+", or name it with --config")
		}
	}
	return warnings
}

func (a *app) getenv(name string) string {
	for _, entry := range slices.Backward(a.Environ) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

func (a *app) newLogger(cfg *config.Config) *slog.Logger {
	a.logLevel.Set(cfg.LogLevel)
	options := &slog.HandlerOptions{Level: &a.logLevel}
	if cfg.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(a.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.Stderr, options))
}
