package cli_test

import (
	"testing"

	"authflow/internal/dev/testkit/servertest"
)

func TestTheServerLogsItsBoundsAndASettingOutranksThem(t *testing.T) {
	t.Parallel()
	for yaml, want := range map[string]string{
		"":                              "max_connections=1117 requests_mib=13 sqlite_mib=8",
		"http: {max_connections: 2048}": "max_connections=2048 requests_mib=24 sqlite_mib=8",
	} {
		s := servertest.Start(t, yaml, servertest.AsProcess(), servertest.WithEnv("GOMEMLIMIT=72MiB"))
		s.Stderr.Await(t, `sized for the memory limit" container_mib=\d+ gc_limit_mib=72 hashes_mib=34 hash_queue=69 `+want)
	}
}
