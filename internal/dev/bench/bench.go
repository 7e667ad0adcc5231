package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// What the project holds itself to, beside each workload's own target.
const (
	scaleTarget   = 0.85
	memoryTarget  = 38 << 20
	binaryTarget  = 36_000_000
	startupTarget = 60 * time.Millisecond
)

type bench struct {
	options
	dir       string
	out       io.Writer
	processes []*process
}

func (b *bench) run(ctx context.Context) error {
	if b.binary == "" {
		b.binary = filepath.Join(b.dir, "authflow")
		if output, err := exec.CommandContext(ctx, "go", "build", "-trimpath", "-ldflags=-s -w", "-o", b.binary, "authflow").CombinedOutput(); err != nil { //nolint:gosec // Our own build.
			return fmt.Errorf("build: %w\n%s", err, output)
		}
	}
	b.printf("%d cores, %s, %d connections, the median of %d rounds of %s\n\n", runtime.NumCPU(), runtime.Version(), connections, b.rounds, b.round)
	if strings.Contains(distanceName, b.only) {
		if err := b.distance(ctx); err != nil || b.only != "" {
			return err
		}
	}
	small, err := b.install(ctx, "small", b.users, b.postgres, "")
	if err != nil {
		return err
	}
	sites := []*site{small}
	if b.manyUsers > 0 {
		large, err := b.install(ctx, "large", b.manyUsers, "", "")
		if err != nil {
			return err
		}
		sites = append(sites, large)
	}
	if err := b.footprint(ctx, small); err != nil {
		return err
	}
	return b.throughput(ctx, sites)
}

func (b *bench) footprint(ctx context.Context, s *site) error {
	file, err := os.Stat(b.binary)
	if err != nil {
		return err
	}
	var startups, residents []float64
	for range b.rounds {
		server, err := b.serve(ctx, s, false)
		if err != nil {
			return err
		}
		time.Sleep(b.round / 2)
		startups, residents = append(startups, float64(server.startup)), append(residents, float64(server.resident()))
		server.stop()
	}
	startup, resident := time.Duration(median(startups)), median(residents)
	b.printf("| Footprint | Measured | Target | |\n|---|--:|--:|---|\n")
	b.printf("| idle memory | %.1f MiB | %d MiB | %s |\n", resident/(1<<20), memoryTarget>>20, verdict(resident <= memoryTarget))
	b.printf("| stripped binary | %.1f MB | %d MB | %s |\n", float64(file.Size())/1e6, binaryTarget/1_000_000, verdict(file.Size() <= binaryTarget))
	b.printf("| start to ready | %d ms | %d ms | %s |\n\n", startup.Milliseconds(), startupTarget.Milliseconds(), verdict(startup <= startupTarget))
	return nil
}

func (b *bench) throughput(ctx context.Context, sites []*site) error {
	floor, err := b.spawnSelf(ctx, floorRole, nil)
	if err != nil {
		return err
	}
	for _, s := range sites {
		server, err := b.open(ctx, s, b.profiles != "" && !strings.Contains(b.only, "cached"))
		if err != nil {
			return err
		}
		if s == sites[len(sites)-1] && strings.Contains(queriesName, b.only) {
			if err := b.queryTimes(s, server); err != nil {
				return err
			}
		}
	}
	b.printf("| Work | Per second | Yardstick | Ratio (least, most) | Target | |")
	if len(sites) > 1 {
		b.printf(" With %d users | Ratio | |\n|---|--:|--:|--:|--:|---|--:|--:|---|\n", b.manyUsers)
	} else {
		b.printf("\n|---|--:|--:|--:|--:|---|\n")
	}
	for _, w := range workloads() {
		if !strings.Contains(w.name, b.only) {
			continue
		}
		measured := sites
		if w.cached { // No memory holds a million sessions.
			cached, err := b.withCache(ctx, sites[0], b.profiles != "" && strings.Contains(b.only, "cached"))
			if err != nil {
				return err
			}
			measured = []*site{cached}
		}
		if err := b.compare(ctx, w, &site{addr: floor.addr}, measured); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	return nil
}

// compare runs the yardstick and then each site, round after round, and prints one row.
func (b *bench) compare(ctx context.Context, w workload, floor *site, sites []*site) error {
	contenders := []func() (driver, error){func() (driver, error) { return w.yardstick(floor) }}
	for _, s := range sites {
		contenders = append(contenders, func() (driver, error) { return w.prepare(s) })
	}
	rates := make([][]float64, len(contenders))
	for round := -1; round < b.rounds; round++ { // Round -1 warms up.
		for i, prepare := range contenders {
			if i > 0 {
				if err := sites[i-1].warm(); err != nil {
					return err
				}
			}
			rate, err := measure(ctx, prepare, b.round)
			if err != nil {
				return err
			}
			if round >= 0 {
				rates[i] = append(rates[i], rate)
			}
		}
	}
	shares := ratios(rates[1], rates[0])
	b.printf("| %s | %.0f | %.0f | %.3f (%.3f, %.3f) | %.2f | %s |", w.name, median(rates[1]), median(rates[0]),
		median(shares), slices.Min(shares), slices.Max(shares), w.target, verdict(median(shares) >= w.target))
	if len(sites) > 1 {
		scale := median(ratios(rates[2], rates[1]))
		b.printf(" %.0f | %.2f | %s |", median(rates[2]), scale, verdict(scale >= scaleTarget))
	}
	b.printf("\n")
	return nil
}

func (b *bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.out, format, args...) }

func ratios(rates, yardsticks []float64) []float64 {
	shares := make([]float64, len(rates))
	for i := range rates {
		shares[i] = rates[i] / yardsticks[i]
	}
	return shares
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}
