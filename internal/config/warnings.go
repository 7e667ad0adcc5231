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
