package flowapi_test

import (
	"crypto/sha1"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

// rowsOfARange is a little more than the service is reported to answer with.
const rowsOfARange = 2500

func TestALeakedPasswordIsRefused(t *testing.T) {
	const leaked, padding = "Correct-Horse-Battery-1", password
	var down atomic.Bool
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			_, _ = fmt.Fprint(w, "<html>a proxy's page</html>")
			return
		}
		for known, count := range map[string]int{leaked: 7, padding: 0} {
			if digest := fmt.Sprintf("%X", sha1.Sum([]byte(known))); r.URL.RequestURI() == "/range/"+digest[:5] {
				for row := range rowsOfARange {
					_, _ = fmt.Fprintf(w, "%035d:3\r\n", row)
				}
				_, _ = fmt.Fprintf(w, "%s:%d\r\n", digest[5:], count)
			}
		}
	}))
	defer service.Close()
	settings := unverified + `authenticator: {password: {pwned_passwords: {enabled: true, url: "` + service.URL + `/", fail_open: %t}}}`
	s := start(t, fmt.Sprintf(settings, false))
	named := s.Client(t).Create("signup").Identify(jo)
	named.NewPassword(leaked).ExpectField("error.info.causes.0.Name", "PasswordBreached")
	named.NewPassword(padding).Expect("finished")

	down.Store(true)
	waiting := s.Client(t).Create("signup").Identify(sam).NewPassword(padding).Refused("PasswordCheckUnavailable")
	s.Client(t).LogIn(jo).Expect("finished")
	s.Reload(fmt.Sprintf(settings, true))
	waiting.NewPassword(padding).Expect("finished")
}
