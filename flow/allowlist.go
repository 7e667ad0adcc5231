package flow

import (
	"fmt"
	"slices"

	"authflow/internal/base/validate"
	"authflow/internal/oauth"
	"authflow/internal/wire/fault"
)

// Group is a set of flows that clients are allowed by one name, and that the pages run together.
type Group struct {
	Name  string           `mapstructure:"name"`
	Flows []oauth.FlowName `mapstructure:"flows"`
}

// group returns the flows of a group. Unless it is defined, the one named default holds all flows of that name.
func (s *Settings) group(name string) (flows []oauth.FlowName, found bool) {
	for _, group := range s.UI.Flows.Groups {
		if group.Name == name {
			return group.Flows, true
		}
	}
	if name != DefaultName {
		return nil, false
	}
	for _, flowType := range PublicTypes() {
		flows = append(flows, oauth.FlowName{Type: string(flowType), Name: DefaultName})
	}
	return flows, true
}

func (s *Settings) allows(client *oauth.Client, flowType Type, name string) bool {
	wanted := oauth.FlowName{Type: string(flowType), Name: name}
	return !client.Flows.Limits() || slices.Contains(client.Flows.Flows, wanted) ||
		slices.ContainsFunc(client.Flows.Groups, func(allowed oauth.FlowGroupName) bool {
			flows, _ := s.group(allowed.Name)
			return slices.Contains(flows, wanted)
		})
}

// AllowsDefaultLogin reports whether a client may run the login on which the token and factors APIs stand.
func (s *Settings) AllowsDefaultLogin(client *oauth.Client) bool {
	return s.allows(client, Login, DefaultName)
}

// mayRun reports whether the flow's client allows it. The policy holds a built-in login to the allowed ones.
func mayRun(t *turn) bool {
	client, name := t.OAuth.Settings.Client(t.token.clientID()), t.token.Name
	if isChallenge(name) && t.token.Type == Signup {
		name = DefaultName
	}
	return client == nil || IsBuiltin(name) || t.Settings.allows(client, t.token.Type, name)
}

// NameFor returns the flow of a type that the pages run for a request, which may be nil: the one in
// the group that it asks for, or else in its client's first. It fails if there is none.
func (e *Engine) NameFor(request *oauth.Request, flowType Type) (string, error) {
	groupName, allowlist := DefaultName, oauth.FlowAllowlist{}
	if request != nil && e.OAuth.Settings.Client(request.ClientID) != nil {
		allowlist = e.OAuth.Settings.Client(request.ClientID).Flows
	}
	if len(allowlist.Groups) > 0 {
		groupName = allowlist.Groups[0].Name
	}
	asked := request != nil && request.FlowGroup != ""
	if asked {
		groupName = request.FlowGroup
	}
	flows, _ := e.Settings.group(groupName)
	switch {
	case !allowlist.Limits() || slices.Contains(allowlist.Groups, oauth.FlowGroupName{Name: groupName}):
	case asked:
		return "", errFlowNotAllowed()
	default:
		flows = nil
	}
	if !asked {
		flows = slices.Concat(flows, allowlist.Flows)
	}
	if !asked && !allowlist.Limits() {
		flows = append(flows, oauth.FlowName{Type: string(flowType), Name: DefaultName})
	}
	if i := slices.IndexFunc(flows, func(f oauth.FlowName) bool { return f.Type == string(flowType) }); i >= 0 {
		return flows[i].Name, nil
	}
	return "", errFlowNotAllowed()
}

func errFlowNotAllowed() *fault.Error {
	return fault.New(fault.FlowNotAllowed, "this flow is not allowed for the client")
}

func (s *Settings) checkGroups(faults *validate.Faults) {
	groups := s.UI.Flows.Groups
	for i, group := range groups {
		at := fmt.Sprintf("ui.authentication_flow.groups[%d]", i)
		if group.Name == "" || slices.ContainsFunc(groups[:i], func(g Group) bool { return g.Name == group.Name }) {
			faults.Addf(at+".name", "each group needs a name of its own")
		}
		s.checkFlowNames(faults, at, group.Flows)
	}
}

// CheckAllowlists notes the flows and groups that clients name and the settings lack.
func (s *Settings) CheckAllowlists(faults *validate.Faults, clients []oauth.Client) {
	for i := range clients {
		at, allowlist := fmt.Sprintf("oauth.clients[%d].x_authentication_flow_allowlist", i), clients[i].Flows
		for j, group := range allowlist.Groups {
			if _, found := s.group(group.Name); !found {
				faults.Addf(fmt.Sprintf("%s.groups[%d].name", at, j), "ui.authentication_flow.groups has none named %q", group.Name)
			}
		}
		s.checkFlowNames(faults, at, allowlist.Flows)
	}
}

func (s *Settings) checkFlowNames(faults *validate.Faults, parent string, flows []oauth.FlowName) {
	for i, named := range flows {
		at := fmt.Sprintf("%s.flows[%d]", parent, i)
		if !validate.OneOf(faults, at+".type", Type(named.Type), PublicTypes()...) {
			continue
		}
		if _, found := s.stepsOf(Type(named.Type), named.Name); !found {
			faults.Addf(at+".name", "there is no %s flow named %q", named.Type, named.Name)
		}
	}
}
