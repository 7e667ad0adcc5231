// Package device names the browser and system behind a User-Agent header, for people to recognise.
// Anyone can send any header, so a name proves nothing.
package device

import (
	"cmp"
	"strings"

	"github.com/medama-io/go-useragent"
)

// Device is what a User-Agent tells. Either name may be empty, and both come from a fixed list.
type Device struct {
	Browser string `json:"browser,omitempty"`
	System  string `json:"system,omitempty"`
}

// Parse reads a User-Agent. The patterns are loaded on first use.
func Parse(userAgent string) Device {
	if !strings.HasPrefix(userAgent, "Mozilla/") && !strings.HasPrefix(userAgent, "Opera/") {
		return Device{}
	}
	agent := useragent.NewParser().Parse(userAgent)
	return Device{Browser: string(agent.Browser()), System: strings.Replace(string(agent.OS()), "MacOS", "macOS", 1)}
}

// String needs no translation: "Firefox, Windows", one of the two, or nothing.
func (d Device) String() string {
	if d.Browser == "" || d.System == "" {
		return cmp.Or(d.Browser, d.System)
	}
	return d.Browser + ", " + d.System
}
