package main

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
)

// serveFloor is what echo and net/http cost with no work behind them: it decodes the body that
// creates a flow, and encodes an answer of the usual size.
func serveFloor() error {
	type action struct {
		Type string `json:"type"`
	}
	type result struct {
		Token  string `json:"state_token"`
		Type   string `json:"type"`
		Name   string `json:"name"`
		Action action `json:"action"`
	}
	token := strings.Repeat("x", 450)
	e := echo.New()
	e.GET("/readyz", func(c echo.Context) error { return c.NoContent(http.StatusOK) })
	e.POST(flowsPath, func(c echo.Context) error {
		answer := result{Token: token, Action: action{"identify"}}
		if err := json.NewDecoder(c.Request().Body).Decode(&answer); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, map[string]result{"result": answer})
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0") //nolint:noctx // It lives as long as the process.
	if err != nil {
		return err
	}
	fmt.Println("listening on", listener.Addr())
	return (&http.Server{Handler: e, ReadHeaderTimeout: time.Minute}).Serve(listener)
}
