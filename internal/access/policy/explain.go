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
	// Blocked says that the next step has nothing left to offer, unless to a user with a second address.
	Blocked bool
}

// Demand is one proof of an entrance. Any of its methods will do.
type Demand struct {
	Methods []store.Method
	// Optional asks only those who have such a method. Enrols has the others set one up.
	Optional, Enrols, Recovers bool
	// InGrace says that it enrols only while a grace period runs.
	InGrace bool
	// Lacked keeps an optional demand's entrance for those who have no such method.
	Lacked bool
	// Another is a second code of one kind, which must go to another address.
	Another bool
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
					if !e.Blocked {
						e.Demands = slices.Concat(e.Demands, unmet(slices.Concat(direct.Demands[:password], direct.Demands[password+1:]), e.Demands))
					}
					all = append(all, e)
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Entrance) int {
		leastA, leastB := a.unenrolled(), b.unenrolled()
		return cmp.Or(leastA.Secrets()-leastB.Secrets(), leastA.strength()-leastB.strength(), a.Secrets()-b.Secrets(), len(a.Demands)-len(b.Demands))
	})
	return all
}

// unenrolled is the entrance of a user with no second factor, for whom setting one up proves nothing.
func (e Entrance) unenrolled() Entrance {
	return Entrance{Demands: slices.DeleteFunc(slices.Clone(e.Demands), func(d Demand) bool { return d.Enrols })}
}

// unmet returns what a login demands beyond a recovery, each of whose proofs serves it once.
func unmet(login, recovery []Demand) (left []Demand) {
	recovery = slices.Clone(recovery)
	for _, d := range login {
		if i := slices.IndexFunc(recovery, d.isMetBy); i >= 0 {
			recovery = slices.Delete(recovery, i, i+1)
		} else {
			left = append(left, d)
		}
	}
	return left
}

func (d Demand) isMetBy(earlier Demand) bool {
	return (d.Optional || !earlier.Optional) && !slices.ContainsFunc(earlier.Methods, func(m store.Method) bool { return !slices.Contains(d.Methods, m) })
}

// unfold returns the entrances through some steps.
func (p *Policy) unfold(steps []Step, e Entrance) (all []Entrance) {
	if len(steps) == 0 {
		return []Entrance{e}
	}
	step := &steps[0]
	forks := p.forks(step, e)
	for _, f := range forks {
		next := e
		if next.Named = cmp.Or(e.Named, f.named); f.Methods != nil {
			next.Demands = with(e.Demands, f.Demand)
		}
		if len(all) < maxEntrances {
			all = append(all, p.unfold(slices.Concat(f.then, steps[1:]), next)...)
		}
	}
	if len(e.Demands) > 0 && !slices.ContainsFunc(forks, func(f fork) bool { return !f.Another }) {
		e.Blocked = true
		all = append(all, e)
	}
	return all
}

// fork is one way past a step. It demands nothing if it has no methods.
type fork struct {
	Demand
	named loginid.Type
	then  []Step
}

// forks keeps second factors that lead on alike together, as one demand.
func (p *Policy) forks(step *Step, e Entrance) (forks []fork) {
	graced := p.Grace && !step.Optional && !step.Enrols && e.Recovery == "" && len(e.Demands) > 0 &&
		slices.ContainsFunc(step.Options, func(o Option) bool { return o.Method.IsSecondFactor() })
	if graced {
		step = &Step{Options: step.Options, Enrols: true}
	}
	options := p.openOptions(step, e)
	skippable := step.Optional && !step.Enrols
	// Whoever skips a step skips what follows its options too, and so takes a way of their own.
	apart := skippable && slices.ContainsFunc(options, func(o Option) bool { return len(o.Then) > 0 })
	var together, every []store.Method
	for _, option := range options {
		another := e.has(option.Method)
		switch every = append(every, option.Method); {
		case option.Method == "":
			forks = append(forks, fork{named: option.LoginID, then: option.Then})
		case len(option.Then) == 0 && (step.Optional || standsForSecondFactor(option.Method)) && (!another || skippable):
			together = append(together, option.Method)
		default:
			enrols := step.Enrols && option.Method.IsSecondFactor()
			demand := Demand{Methods: []store.Method{option.Method}, Enrols: enrols, InGrace: graced, Recovers: option.Recovers, Another: another}
			forks = append(forks, fork{Demand: demand, then: option.Then})
		}
	}
	if together != nil && apart {
		forks = append(forks, fork{Demand: Demand{Methods: together}})
	}
	if apart {
		together = every
	}
	switch enforced := p.Required && e.Recovery == "" && slices.ContainsFunc(together, store.Method.IsSecondFactor) && !e.hasSecondFactor(); {
	case together != nil && skippable && !enforced:
		forks = append(forks, fork{Demand: Demand{Methods: together, Optional: true, Lacked: apart}})
	case together != nil && skippable:
		// Whoever skips the step ends by giving any second factor that they have.
		others := slices.DeleteFunc(slices.Clone(p.SecondFactors), func(m store.Method) bool { return slices.Contains(together, m) })
		forks = append(forks, fork{Demand: Demand{Methods: slices.Concat(together, others), Enrols: !p.GraceOnly || p.Grace, InGrace: p.GraceOnly}})
	case together != nil:
		forks = append(forks, fork{Demand: Demand{Methods: together, Enrols: step.Enrols, InGrace: graced}})
	case forks == nil && (step.Optional || step.Enrols || step.Verifies != ""):
		forks = []fork{{}}
	}
	return forks
}

// openOptions leaves out what nobody could choose, having come this way.
func (p *Policy) openOptions(step *Step, e Entrance) []Option {
	options := slices.DeleteFunc(slices.Clone(step.Options), func(o Option) bool {
		return (e.has(o.Method) && (AddressType(o.Method) == "" || o.Target != "")) ||
			(o.Method == store.ProviderLogin && len(p.Providers) == 0) || (o.Recovers && !p.reaches(o, e.Named))
	})
	if !slices.ContainsFunc(options, func(o Option) bool { return o.Method != store.DeviceToken }) {
		return nil // A device only stands in for something else.
	}
	return options
}

// has reports whether everyone who has come this way has given a method.
func (e Entrance) has(method store.Method) bool {
	return slices.ContainsFunc(e.Demands, func(d Demand) bool { return !d.Optional && slices.Equal(d.Methods, []store.Method{method}) })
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
		if d.Another || (!d.Optional && !slices.ContainsFunc(d.Methods, func(m store.Method) bool { return slices.Contains(had, nounOf(m)) })) {
			had = append(had, nounOf(d.Methods[0]))
		}
	}
	return len(had)
}

// Skips returns those of the second factors whose users get through the entrance with none.
func (e Entrance) Skips(factors []store.Method) []store.Method {
	return slices.DeleteFunc(slices.Clone(factors), func(factor store.Method) bool {
		return slices.ContainsFunc(e.Demands, func(d Demand) bool {
			certain := !d.Optional && !slices.ContainsFunc(d.Methods, func(m store.Method) bool { return !standsForSecondFactor(m) && m != store.PrimaryPasskey })
			return certain || slices.Contains(d.Methods, factor)
		})
	})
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
	var parts, lacked []string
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
		case d.Lacked:
			lacked = append(lacked, nouns...)
			continue
		case d.Another:
			text = "another " + text
		case d.Recovers:
			text += ", by recovery"
		case d.Enrols && d.InGrace:
			text += ", set up during the grace period by a user who has no second factor"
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
	if lacked != nil {
		return strings.Join(parts, ", then ") + ", for a user with no " + strings.Join(lacked, " or ")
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
