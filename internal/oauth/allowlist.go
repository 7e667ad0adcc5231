package oauth

// FlowAllowlist names the flows that may be run for a client. An empty one allows all.
type FlowAllowlist struct {
	Groups []FlowGroupName `mapstructure:"groups"`
	Flows  []FlowName      `mapstructure:"flows"`
}

// FlowGroupName names one of ui.authentication_flow.groups.
type FlowGroupName struct {
	Name string `mapstructure:"name"`
}

// FlowName names one flow.
type FlowName struct {
	Type string `mapstructure:"type"`
	Name string `mapstructure:"name"`
}

// Limits reports whether any flow is kept from the client.
func (a FlowAllowlist) Limits() bool { return len(a.Groups)+len(a.Flows) > 0 }
