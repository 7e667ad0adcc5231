package tenant

import "authflow/internal/base/validate"

// APIs is the section apis: the interfaces beside the flow API, each off unless enabled.
type APIs struct {
	Challenge ChallengeAPI `mapstructure:"challenge"`
	Token     TokenAPI     `mapstructure:"token"`
	Factors   FactorsAPI   `mapstructure:"factors"`
}

func (s *Settings) checkAPIs(faults *validate.Faults) {
	s.checkChallengeAPI(faults)
	s.checkTokenAPI(faults)
}
