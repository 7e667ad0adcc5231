package memory_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"authflow/internal/process/memory"
)

const rootVariable = "MEMORY_TEST_ROOT"

// The library reads fixed paths, so a child process takes a folder of ordinary files as its root.
func TestMain(m *testing.M) {
	root := os.Getenv(rootVariable)
	if root == "" {
		os.Exit(m.Run())
	}
	if err := syscall.Chroot(root); err != nil {
		fmt.Print("no chroot: ", err)
		return
	}
	limits := memory.ReadLimits()
	fmt.Printf("container %d, go %d, unread %t;", limits.Container>>20, limits.Go>>20, limits.Unread != nil)
}

func TestLimitsAreReadFromTheCgroupAndTheEnvironment(t *testing.T) {
	const (
		mounts, groups = "proc/self/mountinfo", "proc/self/cgroup"

		v1 = "36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
		v2 = "35 24 0:30 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"
	)
	type files = map[string]string
	inV1 := func(limit string) files {
		return files{
			mounts: v1, groups: "4:memory:/app\n", "sys/fs/cgroup/memory/app/memory.limit_in_bytes": limit + "\n",
			"sys/fs/cgroup/memory/app/memory.stat": "hierarchical_memory_limit " + limit + "\n",
		}
	}
	inV2 := func(parent, own string) files {
		return files{mounts: v2, groups: "0::/pod/app\n", "sys/fs/cgroup/pod/memory.max": parent + "\n", "sys/fs/cgroup/pod/app/memory.max": own + "\n"}
	}
	for name, c := range map[string]struct {
		files       files
		stated, got string
	}{
		"v1":                {inV1("134217728"), "", "container 128, go 0, unread false;"},
		"v1 with no limit":  {inV1(fmt.Sprint(1<<63 - uint64(os.Getpagesize()))), "", "container 0, go 0, unread false;"},
		"v2":                {inV2("max", "134217728"), "", "container 128, go 0, unread false;"},
		"v2 under a parent": {inV2("268435456", "max"), "", "container 256, go 0, unread false;"},
		"v2 with no limit":  {inV2("max", "max"), "", "container 0, go 0, unread false;"},
		"v2 and GOMEMLIMIT": {inV2("max", "134217728"), "90MiB", "container 128, go 90, unread false;"},
		"garbled":           {inV2("max", "plenty"), "", "container 0, go 0, unread true;"},
		"no /proc":          {nil, "1GiB", "container 0, go 1024, unread false;"},
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			for name, text := range c.files {
				path := filepath.Join(root, name)
				if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
					t.Fatal(err)
				}
			}
			child := exec.CommandContext(t.Context(), os.Args[0])
			child.Env = []string{rootVariable + "=" + root, "GOMEMLIMIT=" + c.stated}
			output, err := child.Output()
			if strings.HasPrefix(string(output), "no chroot") {
				t.Skipf("this needs root: %s", output)
			}
			if err != nil || string(output) != c.got {
				t.Errorf("got %q, %v; want %q", output, err, c.got)
			}
		})
	}
}
