package tenant

// FactorsAPI is the section apis.factors.
type FactorsAPI struct {
	Enabled bool `mapstructure:"enabled"`
}
