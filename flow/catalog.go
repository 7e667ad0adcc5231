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
		definitions := s.Flows.of(flowType)
		if !s.Flows.has(flowType, DefaultName) {
			definitions = append([]Definition{{DefaultName, s.generate(flowType)}}, definitions...)
		}
		for _, definition := range definitions {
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

// loginBranches returns every branch by which a configured or generated login flow may be entered.
func (c catalog) loginBranches() (branches []Branch) {
	var walk func([]Step)
	walk = func(steps []Step) {
		for _, step := range steps {
			for _, branch := range step.OneOf {
				if !step.StepUp {
					branches = append(branches, branch)
				}
				walk(branch.Steps)
			}
		}
	}
	for name, plan := range c {
		if name.flowType == Login && !IsBuiltin(name.name) {
			walk(plan.steps)
		}
	}
	return branches
}

// Steps returns the steps of a flow, or nil if there is none. The caller must not change them.
func (e *Engine) Steps(flowType Type, name string) []Step {
	if plan := e.flows()[flowName{flowType, name}]; plan != nil {
		return plan.steps
	}
	return nil
}
