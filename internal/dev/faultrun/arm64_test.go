package faultrun_test

import (
	"debug/elf"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

var arm64 = flag.Bool("arm64", false, "build the release for arm64, and run it under qemu-user")

func TestTheReleaseForArm64SignsAUserUpAndIn(t *testing.T) {
	if !*arm64 {
		t.Skip("a cross build takes minutes, so this needs -arm64")
	}
	tooltest.Find(t, "aarch64-linux-gnu-gcc")
	emulator := tooltest.Find(t, "qemu-aarch64", "qemu-aarch64-static")

	dist := t.TempDir()
	release := exec.CommandContext(t.Context(), "../../../.ci/release", "test")
	release.Env = append(os.Environ(), "GOARCH=arm64", "CC=", "DIST="+dist)
	if output, err := release.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	binary := filepath.Join(dist, "authflow-test-linux-arm64")
	file, err := elf.Open(binary)
	must(t, err)
	defer file.Close()
	if file.Machine != elf.EM_AARCH64 {
		t.Fatalf("the binary is for %v", file.Machine)
	}

	s := servertest.Start(t, "verification: {otp_form: code}\n"+realHashCost, servertest.AsCommand(emulator, binary))
	s.Client(t).Create("signup").Identify(jo).Expect("verify").
		Input(J{"code": s.Code(t, jo)}).NewPassword(password).Expect("finished")
	logIn := func() {
		s.Client(t).Create("login").Identify(jo).
			Password("not the password").Refused("InvalidCredentials").Password(password).Expect("finished")
	}
	logIn()

	// What it stored opens on this machine's architecture too.
	s.Stop()
	s = s.Replica(servertest.AsCommand(servertest.Binary(t)))
	logIn()
}
