package tenant

import "authflow/internal/setting"

// TokenAPI is the section apis.token.
type TokenAPI struct {
	Enabled  bool   `mapstructure:"enabled"`
	ClientID string `mapstructure:"client_id"`
}

func (s *Settings) checkTokenAPI(faults *setting.Faults) {
	if api := s.APIs.Token; api.Enabled && api.ClientID == "" {
		faults.Addf("apis.token.client_id", "must name the client whose tokens this API issues")
	}
}
