package config

import (
	"fmt"
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/tenant"
)

// doubts returns the warnings of all tenants. One that a tenant merely inherits is given once, for the top level.
func doubts(tenants []tenant.Definition) (lines []string) {
	var inherited validate.Warnings
	for i, definition := range tenants {
		var own validate.Warnings
		definition.Warn(&own)
		for _, warning := range own {
			if i == 0 {
				inherited, lines = own, append(lines, warning.Error())
			} else if !slices.Contains(inherited, warning) {
				lines = append(lines, fmt.Sprintf("tenant %s: %v", definition.ID, warning))
			}
		}
	}
	return lines
}

// Undelivered returns what keeps tenants from sending their messages. What one inherits is given once.
func (c *Config) Undelivered() (faults validate.Faults) {
	inherited := c.Tenants[0].Settings.Undelivered()
	faults = slices.Clone(inherited)
	for _, definition := range c.Tenants[1:] {
		for _, f := range definition.Settings.Undelivered() {
			if !slices.Contains(inherited, f) {
				faults.Addf(f.Key, "%s (in the tenant %s)", f.Problem, definition.ID)
			}
		}
	}
	return faults
}
