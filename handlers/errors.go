package handlers

import (
	"encoding/hex"
	"log/slog"
	"math"
	"strconv"

	"authflow/crypto"
	"authflow/flow"
	"authflow/internal/wire/fault"
)

// Refusal is an error as a client sees it. The tracking ID finds its line in the log.
type Refusal struct {
	*fault.Error
	TrackingID string `json:"tracking_id"`
}

// Refuse gives an error its public face, logs it, and sets Retry-After. The caller writes the answer.
// What is the client's own fault is logged only at the debug level.
func (c *Context) Refuse(err error) Refusal {
	random := crypto.Random(24)
	refusal := Refusal{fault.From(err), hex.EncodeToString(random[:16]) + "-" + hex.EncodeToString(random[16:])}
	if wait := refusal.RetryAfter; wait > 0 {
		c.Response().Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	}
	level := slog.LevelDebug
	if refusal.Internal() && c.Ctx().Err() == nil {
		level = slog.LevelError
	}
	if !c.server.options.Log.Enabled(c.Ctx(), level) {
		return refusal
	}
	log := func(status int) {
		c.Log().Log(c.Ctx(), level, "request failed",
			"status", status, "reason", refusal.Reason, "tracking_id", refusal.TrackingID, "error", refusal.Error.Error())
	}
	// Each surface answers with a status of its own choosing, so the line waits for that.
	if response := c.Response(); response.Committed {
		log(refusal.Status)
	} else {
		response.Before(func() { log(response.Status) })
	}
	return refusal
}

// RenderJSON answers with {"error": …}.
func RenderJSON(c *Context, err error) error { return RenderJSONBeside(c, nil, err) }

// RenderJSONBeside is RenderJSON with the state that is still usable, if there is one, as "result".
func RenderJSONBeside(c *Context, result *flow.Result, err error) error {
	refusal := c.Refuse(err)
	return c.JSON(refusal.Status, struct {
		Result *flow.Result `json:"result,omitempty"`
		Error  Refusal      `json:"error"`
	}{result, refusal})
}
