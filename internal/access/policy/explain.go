package policy

import (
	"cmp"
	"slices"
	"strings"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// maxEntrances bounds the description of one flow.
const maxEntrances = 256

// Entrance is one way in, for no user in particular.
type Entrance struct {
	// Recovery is the flow that gives the password for Login, if there is one.
	Login, Recovery string
	// Named is the type of login ID that is typed first, if any.
	Named   loginid.Type
	Demands []Demand
	// Blocked says that a step offers only what an earlier one has taken, so nobody gets past it.
	Blocked bool
}

// Demand is one proof of an entrance. Any of its methods will do.
type Demand struct {
	Methods []store.Method
	// Optional asks only those who have such a method. Enrols has the others set one up.
	Optional, Enrols, Recovers bool
}

// Entrances lists every way in, the weakest first.
func (p *Policy) Entrances() (all []Entrance) {
	for _, login := range p.Logins {
		for _, direct := range p.unfold(login.Steps, Entrance{Login: login.Name}) {
			all = append(all, direct)
			password := slices.IndexFunc(direct.Demands, func(d Demand) bool { return slices.Contains(d.Methods, store.PrimaryPassword) })
			if password < 0 || direct.Blocked {
				continue
			}
			for _, recovery := range p.Recoveries {
				for _, e := range p.unfold(recovery.Steps, Entrance{Login: login.Name, Recovery: recovery.Name}) {
					for i, d := range direct.Demands {
						if i != password && !slices.ContainsFunc(e.Demands, d.isMetBy) {
							e.Demands = with(e.Demands, d)
						}
					}
					all = append(all, e)
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Entrance) int {
		return cmp.Or(a.Secrets()-b.Secrets(), a.strength()-b.strength(), len(a.Demands)-len(b.Demands))
	})
	return all
}

func (d Demand) isMetBy(earlier Demand) bool {
	return (d.Optional || !earlier.Optional) && !slices.ContainsFunc(earlier.Methods, func(m store.Method) bool { return !slices.Contains(d.Methods, m) })
}

// unfold returns the entrances through some steps. Second factors that lead on alike stay together as one demand.
func (p *Policy) unfold(steps []Step, e Entrance) (all []Entrance) {
	if len(steps) == 0 {
		return []Entrance{e}
	}
	step := steps[0]
	follow := func(then []Step, methods []store.Method, recovers bool) {
		next := e
		if methods != nil {
			optional := step.Optional && !step.Enrols
			enforced := optional && p.Required && e.Recovery == "" && slices.ContainsFunc(methods, store.Method.IsSecondFactor) && !e.hasSecondFactor()
			next.Demands = with(e.Demands, Demand{methods, optional && !enforced, step.Enrols || enforced, recovers})
		}
		if len(all) < maxEntrances {
			all = append(all, p.unfold(slices.Concat(then, steps[1:]), next)...)
		}
	}
	var together []store.Method
	for _, option := range step.Options {
		taken := func(d Demand) bool { return !d.Optional && slices.Equal(d.Methods, []store.Method{option.Method}) }
		switch {
		case option.Method == "":
			named := e.Named
			e.Named = cmp.Or(named, option.LoginID)
			follow(option.Then, nil, false)
			e.Named = named
		case slices.ContainsFunc(e.Demands, taken), option.Method == store.ProviderLogin && len(p.Providers) == 0:
		case option.Recovers && !p.reaches(option, e.Named):
		case len(option.Then) == 0 && (step.Optional || standsForSecondFactor(option.Method)):
			together = append(together, option.Method)
		default:
			follow(option.Then, []store.Method{option.Method}, option.Recovers)
		}
	}
	switch {
	case together != nil:
		follow(nil, together, false)
	case all == nil && (step.Optional || step.Enrols || step.Options == nil):
		follow(nil, nil, false)
	case all == nil && len(e.Demands) > 0:
		e.Blocked = true
		return []Entrance{e}
	}
	return all
}

// reaches reports whether a recovery's code can go anywhere after a type of login ID has been typed.
func (p *Policy) reaches(option Option, typed loginid.Type) bool {
	kind := AddressType(option.Method)
	return kind == typed || ((option.AnyAddress || typed == loginid.Username) && slices.Contains(p.LoginIDs, kind))
}

func (e Entrance) hasSecondFactor() bool {
	return slices.ContainsFunc(e.Demands, func(d Demand) bool { return !d.Optional && slices.ContainsFunc(d.Methods, store.Method.IsSecondFactor) })
}

// Secrets is how many different things every user must have for the entrance.
func (e Entrance) Secrets() int {
	var had []string
	for _, d := range e.Demands {
		if !d.Optional && !slices.ContainsFunc(d.Methods, func(m store.Method) bool { return slices.Contains(had, nounOf(m)) }) {
			had = append(had, nounOf(d.Methods[0]))
		}
	}
	return len(had)
}

// Overlaps reports whether a second factor's code may go where an earlier code went.
func (e Entrance) Overlaps() bool {
	var reached []loginid.Type
	for _, d := range e.Demands {
		if slices.ContainsFunc(d.Methods, func(m store.Method) bool { return m.IsSecondFactor() && slices.Contains(reached, AddressType(m)) }) {
			return e.Secrets() == 1
		}
		if kind := AddressType(d.Methods[0]); kind != "" {
			reached = append(reached, kind)
		}
	}
	return false
}

// strength orders entrances with as many secrets by how hard those are to come by.
func (e Entrance) strength() (sum int) {
	order := []string{"phone", "mailbox", "password", "provider", "second password", "recovery code", "authenticator app", "passkey"}
	for _, d := range e.Demands {
		if !d.Optional {
			sum += slices.Index(order, nounOf(d.Methods[0]))
		}
	}
	return sum
}

func (e Entrance) String() string {
	var parts []string
	for _, d := range e.Demands {
		var nouns, standIns []string
		for _, method := range d.Methods {
			if method == store.RecoveryCode || method == store.DeviceToken {
				standIns = append(standIns, nounOf(method))
			} else {
				nouns = append(nouns, nounOf(method))
			}
		}
		if nouns == nil {
			nouns, standIns = standIns, nil
		}
		text := strings.Join(nouns, " or ")
		switch {
		case d.Recovers:
			text += ", by recovery"
		case d.Enrols:
			text += ", set up then and there by a user who has no second factor"
		case d.Optional:
			text += " if enrolled"
		}
		if standIns != nil {
			text += " (a " + strings.Join(standIns, " or ") + " stands in)"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, ", then ")
}

func nounOf(method store.Method) string {
	return cmp.Or(map[store.Method]string{
		store.PrimaryPassword: "password", store.PrimaryPasskey: "passkey", store.ProviderLogin: "provider",
		store.PrimaryEmailCode: "mailbox", store.SecondaryEmailCode: "mailbox", store.PrimarySMSCode: "phone", store.SecondarySMSCode: "phone",
		store.SecondaryTOTP: "authenticator app", store.SecondaryPassword: "second password",
		store.RecoveryCode: "recovery code", store.DeviceToken: "remembered device",
	}[method], string(method))
}
