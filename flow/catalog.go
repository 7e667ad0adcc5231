package flow

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
)

type flowName struct {
	flowType Type
	name     string
}

// plan is a definition ready to run.
type plan struct {
	steps []Step
	// digest ties a token to the definition that its path was walked on.
	digest string
}

// catalog holds every flow of a tenant: configured, generated and built in.
type catalog map[flowName]*plan

func (s *Settings) catalog() catalog {
	flows := catalog{}
	for _, flowType := range PublicTypes() {
		for _, definition := range s.definitions(flowType) {
			steps := definition.Steps
			if flowType == Login || flowType == Reauth {
				steps = s.withStepUp(steps)
			}
			flows.add(flowType, definition.Name, steps)
		}
	}
	s.addBuiltins(flows)
	return flows
}

func (c catalog) add(flowType Type, name string, steps []Step) {
	encoded, _ := json.Marshal(steps) // Steps are plain data, which always marshals.
	sum := sha256.Sum256(encoded)
	c[flowName{flowType, name}] = &plan{steps: steps, digest: base64.RawURLEncoding.EncodeToString(sum[:9])}
}

// has reports whether a flow is still defined as it was.
func (c catalog) has(flowType Type, name, digest string) bool {
	plan := c[flowName{flowType, name}]
	return plan != nil && plan.digest == digest
}

// definitions returns the flows of a public type, with the generated one unless a configured one has its name.
func (s *Settings) definitions(flowType Type) []Definition {
	if s.Flows.replacesDefault(flowType) {
		return s.Flows.of(flowType)
	}
	return append([]Definition{{DefaultName, s.generate(flowType)}}, s.Flows.of(flowType)...)
}

// Steps returns the steps of a flow, or nil if there is none. The caller must not change them.
func (e *Engine) Steps(flowType Type, name string) []Step {
	if plan := e.flows()[flowName{flowType, name}]; plan != nil {
		return plan.steps
	}
	return nil
}
