package tenant_test

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func manyTenants(n int) string {
	var yaml strings.Builder
	yaml.WriteString("log: {level: info}\nhttp: {public_origin: https://auth.example.com}\ntenants:\n")
	for i := range n {
		fmt.Fprintf(&yaml, "- {id: t%d, branding: {name: Tenant %[1]d}, admin: {api_keys: [key-of-tenant-number-%[1]d]},"+
			" oauth: {clients: [{client_id: web, redirect_uris: ['https://t%[1]d.example.com/cb']}]}}\n", i)
	}
	return yaml.String()
}

func TestTheLastOfAThousandTenantsWorks(t *testing.T) {
	t.Parallel()
	client := servertest.Start(t, manyTenants(1000)).Client(t).In("t999")
	client.SignUp(jo)
	client.LogIn(jo).Expect("finished")
	client.In("t99").LogIn(jo).Refused("UserNotFound")
}

// BenchmarkStart times the binary from launch to ready, and reads its resident memory then.
func BenchmarkStart(b *testing.B) {
	for _, n := range []int{0, 1000} {
		b.Run(fmt.Sprintf("tenants=%d", n), func(b *testing.B) {
			s := servertest.Start(b, manyTenants(n), servertest.AsProcess())
			for b.Loop() {
				b.StopTimer()
				s.Stop()
				b.StartTimer()
				s.Restart()
			}
			b.ReportMetric(residentMiB(b, s.PID()), "MiB")
		})
	}
}

func residentMiB(b *testing.B, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		b.Skip("resident memory is read from Linux's /proc")
	}
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmRSS:\s+(\d+)`).FindSubmatch(status)[1]), 64)
	if err != nil {
		b.Fatal(err)
	}
	return kib / 1024
}
