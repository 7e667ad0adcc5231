package policyrun_test

import "slices"

// door is one place to begin, and what the model says of it.
type door struct {
	surface, flow string
	open          func(*visitor) *screen
	// allows says whether a walk that got in should have. RecoveredBy is what a recovery on the way was shown.
	allows func(q question, recoveredBy secrets) bool
	// owes says whether the holder of q.shown must get in. It is narrower where a surface cannot carry every step.
	owes func(q question) bool
}

func (d dice) doors(t *tenant) (doors []door) {
	for _, name := range namesOf(t.Logins) {
		doors = append(doors, loginDoors(name)...)
	}
	for _, name := range namesOf(t.Recoveries) {
		doors = append(doors, recoveryDoors(name, oneOf(d, namesOf(t.Logins)...))...)
	}
	for _, name := range namesOf(t.Reauths) {
		doors = append(doors, reauthDoors(name)...)
	}
	doors = slices.Concat(doors, challengeDoors(), directDoors())
	if t.linksBy != "" {
		doors = append(doors, door{"linking", t.linksBy, openLinking,
			func(q question, _ secrets) bool { return q.linksIn() }, func(q question) bool { return q.typing().linksIn() }})
	}
	return doors
}

// typing is the question for a surface that cannot take a prehashed password.
func (q question) typing() question {
	if q.user.password == prehashed {
		return q.without(passwordProof)
	}
	return q
}

func loginDoors(name string) []door {
	allows := func(q question, _ secrets) bool { return q.logsInBy(name) }
	owes := func(q question) bool { return q.typing().logsInBy(name) }
	return []door{
		{"pages", name, func(v *visitor) *screen { return pages{visitor: v}.open("/login", name) }, allows, owes},
		{"flow API", name, func(v *visitor) *screen {
			api := flowAPI{visitor: v}
			if v.level != "" {
				api.request = v.request(nativeApp)
			}
			return api.open("login", name)
		}, allows, owes},
	}
}

func recoveryDoors(name, login string) []door {
	allows := func(q question, recoveredBy secrets) bool {
		before := q
		before.shown, q.user.password = recoveredBy, plain
		return before.recoversBy(name) && q.logsInBy(login)
	}
	owes := func(q question) bool { return q.typing().recoversBy(name) && q.afterReset().logsInBy(login) }
	flows, then := name+", then "+login, loginDoors(login)
	return []door{
		{"recovery on the pages", flows, func(v *visitor) *screen { return pages{visitor: v, then: then[0].open}.open("/recover", name) }, allows, owes},
		{"recovery by the flow API", flows, func(v *visitor) *screen {
			return flowAPI{visitor: v, then: then[1].open}.open("account_recovery", name)
		}, allows, owes},
	}
}

func reauthDoors(name string) []door {
	allows := func(q question, _ secrets) bool { return q.logsIn() }
	// A reauth neither enrols nor visits a provider.
	owes := func(q question) bool {
		all := q.shown == allSecrets
		q = q.typing().without(byProvider)
		q.shown &^= enrolment
		return all && q.passes(q.reauth(name), trail{}) && q.logsIn()
	}
	doors := []door{{"reauth by the flow API", name, func(v *visitor) *screen {
		return flowAPI{visitor: v, request: v.request(nativeApp)}.open("reauth", name)
	}, allows, owes}}
	if name != defaultFlow {
		return doors
	}
	return append(doors, door{"reauth on the pages", name, func(v *visitor) *screen {
		if !v.held.has(idToken) {
			return nil
		}
		request := v.request(webApp, "id_token_hint", v.oldIDToken(v.member, webApp))
		return pages{visitor: v, request: request}.at(v.browser.Get("/reauth?" + request.Open(v.browser).Location().RawQuery))
	}, allows, owes})
}

func challengeDoors() []door {
	allows := func(q question, _ secrets) bool { return q.logsInOrRecovers() }
	// This API knows a user by email, enrols nothing, and has four methods.
	carried := func(q question) question {
		q.shown &^= enrolment
		if q.user.password == plain {
			q = q.without(passwordProof)
		}
		return q.without(byPhone, byProvider, smsCode, secondEmailCode, secondSMSCode)
	}
	// It asks every user who has a second factor for one, whatever the flows ask.
	served := func(q question) bool { return q.shown == allSecrets && (q.user.has(totp) || !q.user.hasSecondFactor()) }
	return []door{
		{"challenge API", "login", func(v *visitor) *screen { return openChallengeAPI(v, false) }, allows,
			func(q question) bool { return served(q) && carried(q).logsIn() }},
		{"challenge API", "reset", func(v *visitor) *screen { return openChallengeAPI(v, true) }, allows, func(q question) bool {
			return served(q) && slices.ContainsFunc(namesOf(q.Recoveries), carried(q).recoversBy) &&
				carried(q.afterReset().prehashing()).logsIn()
		}},
	}
}

func (q question) prehashing() question {
	q.user.password = prehashed
	return q
}

func directDoors() []door {
	allows := func(q question, _ secrets) bool { return q.logsInBy(defaultFlow) }
	owes := func(q question) bool {
		return beginsWithFirstFactor(q.login(defaultFlow)) && q.typing().without(byProvider).logsInBy(defaultFlow)
	}
	return []door{
		{"token API", defaultFlow, func(v *visitor) *screen { return openDirectAPI(tokenAPI{v}) }, allows, owes},
		{"factors API", defaultFlow, func(v *visitor) *screen { return openDirectAPI(newFactorsAPI(v)) }, allows, owes},
	}
}

// beginsWithFirstFactor holds for the logins that a request with a login ID and one factor can begin.
func beginsWithFirstFactor(login []step) bool {
	return !slices.ContainsFunc(login[0].OneOf, func(b branch) bool {
		rest := slices.Concat(b.Steps, login[1:])
		return b.Identification.isLoginID() && (rest[0].Optional || len(rest[0].secondFactors()) > 0)
	})
}
