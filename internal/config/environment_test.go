package config

import (
	"strings"
	"testing"
)

func TestWhatAPlatformSetsForAServiceIsIgnored(t *testing.T) {
	for _, address := range []string{"10.96.0.7", "[fd00::7]"} {
		var environ []string
		for _, service := range []string{"AUTHFLOW", "AUTHFLOW_SMTP", "AUTHFLOW_DATABASE", "AUTHFLOW_HTTP", "AUTHFLOW_METRICS"} {
			for _, rest := range []string{
				"PORT=tcp://" + address + ":25", "PORT_25_TCP=tcp://" + address + ":25", "PORT_25_TCP_PROTO=tcp", "PORT_25_TCP_PORT=25",
				"PORT_25_TCP_ADDR=" + address, "SERVICE_HOST=" + address, "SERVICE_PORT=25", "SERVICE_PORT_SMTP=25",
			} {
				environ = append(environ, service+"_"+rest)
			}
		}
		cfg := mustLoad(t, "smtp: {port: 2525}", environ...)
		same(t, top(cfg), top(mustLoad(t, "smtp: {port: 2525}")))
		if len(cfg.Warnings) != 1 || !strings.HasPrefix(cfg.Warnings[0], "AUTHFLOW_SMTP_PORT is ignored") {
			t.Errorf("got the warnings %q", cfg.Warnings)
		}
	}
	_, err := load(t, "", "AUTHFLOW_SMTP_PORT=smtp://mail.example.com:25")
	expectFaults(t, err, "smtp.port")
}
