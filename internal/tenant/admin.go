package tenant

import (
	"fmt"

	"authflow/internal/setting"
)

const minAPIKeyLength = 16

// Admin is the section admin. The admin API is off until there is a key.
type Admin struct {
	APIKeys []setting.Secret `mapstructure:"api_keys"`
}

func (a *Admin) check(faults *setting.Faults) {
	for i, key := range a.APIKeys {
		if len(key) < minAPIKeyLength {
			faults.Addf(fmt.Sprintf("admin.api_keys[%d]", i), "must have at least %d characters; try: openssl rand -hex 32", minAPIKeyLength)
		}
	}
}
