package oidc_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"
)

// BenchmarkForwardAuth measures the check of a session over loopback, beside a bare echo route.
func BenchmarkForwardAuth(b *testing.B) {
	s := start(b, "log: {level: info}")
	bare := echo.New()
	bare.POST("/", func(c echo.Context) error {
		var body struct{ Type, Name string }
		if err := c.Bind(&body); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, body)
	})
	floor := httptest.NewServer(bare)
	defer floor.Close()

	b.Run("floor", func(b *testing.B) {
		load(b, http.MethodPost, floor.URL, `{"type":"login","name":"default"}`, http.Header{"Content-Type": {"application/json"}})
	})
	b.Run("session", func(b *testing.B) {
		load(b, http.MethodGet, "http://"+s.Addr+"/forward-auth", "", http.Header{"Cookie": {"session=" + s.browser.Cookie("session")}})
	})
}

func load(b *testing.B, method, target, body string, header http.Header) {
	const connections = 16
	transport := &http.Transport{MaxIdleConnsPerHost: connections}
	defer transport.CloseIdleConnections()
	b.ReportAllocs()
	b.SetParallelism(max(connections/runtime.GOMAXPROCS(0), 1))
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			request, _ := http.NewRequest(method, target, strings.NewReader(body))
			request.Header = header
			response, err := transport.RoundTrip(request)
			if err != nil || response.StatusCode != http.StatusOK {
				b.Error(response, err)
				return
			}
			_, _ = io.Copy(io.Discard, response.Body)
			response.Body.Close()
		}
	})
}
