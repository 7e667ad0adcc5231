package cli_test

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/servertest"
)

const emailStride = 7_368_787

// BenchmarkImport runs the built binary on a new installation. Addresses are scattered, as in real files.
// Phone numbers in an order of their own are the hard case: rows can be written in only one order,
// which suits only one of two indexes.
func BenchmarkImport(b *testing.B) {
	for phones, stride := range map[string]int{"alike": emailStride, "apart": 3_141_593} {
		for _, size := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprintf("phones-%s/%d", phones, size), func(b *testing.B) { benchmarkImport(b, size, stride) })
		}
	}
}

func benchmarkImport(b *testing.B, size, stride int) {
	binary, file := servertest.Binary(b), writeUsersToImport(b, size, stride)
	for b.Loop() {
		var out strings.Builder
		cmd := exec.Command(binary, "users", "import", file)
		cmd.Dir, cmd.Env, cmd.Stdout = b.TempDir(), []string{}, &out
		if err := cmd.Start(); err != nil {
			b.Fatal(err)
		}
		peak := watchPeakMemory(cmd.Process.Pid)
		if err := cmd.Wait(); err != nil || !strings.Contains(out.String(), fmt.Sprintf(" %d imported", size)) {
			b.Fatal(err, out.String())
		}
		b.ReportMetric((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), "cpu-s")
		b.ReportMetric(<-peak, "peak-MiB")
	}
}

func writeUsersToImport(b *testing.B, count, phoneStride int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "users.csv"))
	if err != nil {
		b.Fatal(err)
	}
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "Email,Name,Phone,Password Hash,Email Verified")
	for i := range count {
		fmt.Fprintf(out, "user%07d@example.com,User %d,+8526%07d,$2a$10$9zR3noJbjPdPn9CHxstWwu960PPF86orMPEOZeKdrNIFIws8wWyGe,true\n",
			i*emailStride%10_000_000, i, i*phoneStride%10_000_000)
	}
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

// watchPeakMemory reads Linux's high-water mark until the process ends. The one in rusage would
// count the memory of this process, from which it was forked.
func watchPeakMemory(pid int) <-chan float64 {
	peak, mark := make(chan float64, 1), regexp.MustCompile(`VmHWM:\s*(\d+)`)
	go func() {
		var kib float64
		for {
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
			match := mark.FindSubmatch(status)
			if match == nil {
				peak <- kib / 1024
				return
			}
			kib, _ = strconv.ParseFloat(string(match[1]), 64)
			time.Sleep(50 * time.Millisecond)
		}
	}()
	return peak
}
