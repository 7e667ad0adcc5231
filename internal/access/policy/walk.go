package policy

import (
	"slices"

	"authflow/internal/text/loginid"
	"authflow/store"
)

const (
	maxNeeds = 16
	// maxVisits bounds the work that a tangled definition can cause. A way beyond it is not found, and so not taken.
	maxVisits = 20_000
)

// walk searches the routes for ways in.
type walk struct {
	*Policy
	Case
	// most is how many needs a way may have. deadEnds also reports the ways that the user cannot finish.
	most     int
	deadEnds bool

	visits int
	found  func(way) (more bool)
}

// way is a walk's path so far. It is copied at each fork, so its lists are only ever extended by with.
type way struct {
	// used holds the proofs that steps of the present flow have taken, given or not.
	used  []Proof
	needs []Need
	names []naming
	// skippedFactor says that a step which offers a second factor was skipped.
	skippedFactor bool
	// recovering marks a recovery's steps, and recovered the login after one, in which the password is the visitor's own choice.
	recovering, recovered bool
}

type naming struct {
	step string
	id   loginid.ID
}

func with[T any](list []T, item T) []T { return append(slices.Clip(list), item) }

// ahead is the steps still to come: these, and then the rest.
type ahead struct {
	steps []Step
	rest  *ahead
}

func (w *walk) run(found func(way) bool) {
	w.found, w.visits = found, 0
	switch {
	case w.User == nil:
	case w.Aim == SignIn:
		w.routes(w.Logins, way{})
	case w.Aim == SignInOrRecover:
		w.routes(w.Logins, way{})
		w.routes(w.Recoveries, way{recovering: true})
	case w.Aim == Reset, w.Aim == Recover:
		w.routes(w.Recoveries, way{recovering: true})
	}
}

func (w *walk) routes(routes []Route, at way) {
	for _, route := range routes {
		if (w.Flow == "" || w.Flow == route.Name) && (w.Allowed == nil || w.Allowed(route.Name, at.recovering)) {
			w.next(ahead{steps: route.Steps}, at)
		}
	}
}

func (w *walk) next(todo ahead, at way) {
	for len(todo.steps) == 0 && todo.rest != nil {
		todo = *todo.rest
	}
	if w.visits++; w.visits > maxVisits || len(at.needs) > w.most {
		return
	}
	if len(todo.steps) == 0 {
		w.end(at)
		return
	}
	step, rest := &todo.steps[0], ahead{todo.steps[1:], todo.rest}
	if step.Verifies != "" {
		if at, ok := w.verify(at, at.named(step.Verifies)); ok {
			w.next(rest, at)
		}
		return
	}
	if w.choose(step, rest, at) {
		return
	}
	graced := w.InGrace && !step.Optional && !at.recovering && slices.ContainsFunc(at.used, Proof.isEvidence)
	switch {
	case (step.Enrols || graced) && !w.User.HasSecondFactor():
		for _, option := range step.Options {
			if at, ok := w.enrol(at, option.Method); ok {
				w.next(ahead{option.Then, &rest}, at)
			}
		}
	case step.Optional:
		at.skippedFactor = at.skippedFactor || slices.ContainsFunc(step.Options, func(o Option) bool { return o.Method.IsSecondFactor() })
		w.next(rest, at)
	case w.deadEnds:
		w.report(at)
	}
}

// choose follows each option that the step has for the user, and reports whether there is any.
func (w *walk) choose(step *Step, rest ahead, at way) (offered bool) {
	follow := func(option *Option, at way, address loginid.ID) {
		at.names = with(at.names, naming{step.Name, address})
		w.next(ahead{option.Then, &rest}, at)
	}
	for i := range step.Options {
		option := &step.Options[i]
		for _, id := range w.loginIDs(step, option.LoginID, at) {
			offered = true
			follow(option, at, id)
		}
		for _, proof := range w.offers(option, at) {
			offered = true
			if at, ok := w.take(at, proof); ok {
				follow(option, at, proof.To)
			}
		}
	}
	device := Proof{Method: store.DeviceToken}
	if i := slices.IndexFunc(step.Options, func(o Option) bool { return o.Method == device.Method }); i >= 0 &&
		offered && slices.Contains(w.Proofs, device) && !slices.Contains(at.used, device) {
		at.used = with(at.used, device)
		follow(&step.Options[i], at, loginid.ID{})
	}
	return offered
}

// loginIDs returns what the user could type at an option. A login also takes a configured type that the step has no option for.
func (w *walk) loginIDs(step *Step, kind loginid.Type, at way) (ids []loginid.ID) {
	if kind == "" {
		return nil
	}
	var other []loginid.ID
	for i := range w.User.Identities {
		switch id := idOf(&w.User.Identities[i]); {
		case id.Type == kind:
			ids = append(ids, id)
		case slices.Contains(w.LoginIDs, id.Type) && !slices.ContainsFunc(step.Options, func(o Option) bool { return o.LoginID == id.Type }):
			other = append(other, id)
		}
	}
	if ids == nil && !at.recovering {
		return other
	}
	return ids
}

func (w *walk) offers(option *Option, at way) []Proof {
	plain := Proof{Method: option.Method}
	switch {
	case option.Method == "", option.Method == store.DeviceToken, slices.Contains(at.used, plain):
		return nil
	case option.Recovers:
		return slices.DeleteFunc(Offers(w.User, option.Method, nil, nil), func(p Proof) bool {
			typed, address := at.names[0].id, identityOf(w.User, p.To)
			reached := option.AnyAddress || typed.Type == loginid.Username || typed == p.To
			return address == nil || !reached || !RecoversBy(w.User, address)
		})
	case option.Method == store.ProviderLogin && slices.ContainsFunc(w.User.Identities, w.isConfigured),
		option.Method == store.PrimaryPassword && (at.recovered || w.User.Authenticator(store.PrehashedPassword) != nil),
		slices.Contains(w.Proofs, plain): // The last recovery code is gone once it has been given.
		return []Proof{plain}
	case option.Target != "":
		return Offers(w.User, option.Method, new(at.named(option.Target)), at.used)
	}
	return Offers(w.User, option.Method, nil, at.used)
}

func (w *walk) isConfigured(identity store.Identity) bool {
	return identity.Type == store.ByProvider && slices.Contains(w.Providers, identity.Provider)
}

func (at way) named(step string) loginid.ID {
	for _, name := range slices.Backward(at.names) {
		if name.step == step {
			return name.id
		}
	}
	return loginid.ID{}
}

// take uses a proof, which is a need unless it has been given.
func (w *walk) take(at way, proof Proof) (way, bool) {
	at.used = with(at.used, proof)
	password := proof.Method == store.PrimaryPassword
	if slices.Contains(w.Proofs, proof) || (password && (at.recovered || w.gavePrehash())) {
		return at, true
	}
	return w.need(at, Need{Prove, proof})
}

func (w *walk) gavePrehash() bool {
	return w.Prehashed && slices.Contains(w.Proofs, Proof{Method: store.PrehashedPassword})
}

func (w *walk) enrol(at way, method store.Method) (way, bool) {
	proof := Proof{Method: method, Enrolled: true}
	if !method.IsSecondFactor() {
		return at, false
	}
	if at.used = with(at.used, proof); slices.Contains(w.Proofs, proof) {
		return at, true
	}
	return w.need(at, Need{Enrol, proof})
}

func (w *walk) verify(at way, id loginid.ID) (way, bool) {
	address := identityOf(w.User, id)
	reached := func(p Proof) bool { return p.To == id }
	if address == nil || address.Verified || id.Type == loginid.Username || slices.ContainsFunc(w.Proofs, reached) || slices.ContainsFunc(at.used, reached) {
		return at, true
	}
	return w.need(at, Need{Verify, Proof{To: id}})
}

func (w *walk) need(at way, need Need) (way, bool) {
	if !slices.Contains(at.needs, need) {
		at.needs = with(at.needs, need)
	}
	return at, len(at.needs) <= w.most && (w.Askable == nil || w.Askable(need))
}

// end adds what holds whatever a flow says.
func (w *walk) end(at way) {
	switch {
	case !slices.ContainsFunc(at.used, Proof.isEvidence):
	case at.recovering && w.Aim == Recover:
		w.report(at)
	case at.recovering:
		w.routes(w.Logins, way{needs: at.needs, recovered: true})
	case w.owesSecondFactor(at):
		w.next(ahead{steps: []Step{w.anySecondFactor()}}, at)
	default:
		w.close(at)
	}
}

func (w *walk) owesSecondFactor(at way) bool {
	if slices.ContainsFunc(at.used, func(p Proof) bool { return standsForSecondFactor(p.Method) }) {
		return false
	}
	return (w.Required && at.skippedFactor) ||
		(w.AnyFactor && w.User.HasSecondFactor() && !slices.Contains(at.used, Proof{Method: store.PrimaryPasskey}))
}

// anySecondFactor asks for one that the user has, or enrols one that a login offers.
func (w *walk) anySecondFactor() Step {
	step := Step{Enrols: !w.GraceOnly}
	for _, method := range []store.Method{store.SecondaryTOTP, store.SecondarySMSCode, store.SecondaryEmailCode, store.SecondaryPassword, store.RecoveryCode} {
		offered := func(r Route) bool { return (w.Flow == "" || w.Flow == r.Name) && offers(r.Steps, method) }
		if w.User.Authenticator(method) != nil || slices.ContainsFunc(w.Logins, offered) {
			step.Options = append(step.Options, Option{Method: method})
		}
	}
	return step
}

func offers(steps []Step, method store.Method) bool {
	return slices.ContainsFunc(steps, func(step Step) bool {
		return slices.ContainsFunc(step.Options, func(o Option) bool { return o.Method == method || offers(o.Then, method) })
	})
}

// close holds the user to what an operator or an import has demanded of them alone.
func (w *walk) close(at way) {
	ok := true
	if address := w.unconfirmed(); address != nil {
		at, ok = w.verify(at, idOf(address))
	}
	for _, method := range []store.Method{store.PrimaryPassword, store.PrehashedPassword} {
		held, replaced := w.User.Authenticator(method), Proof{Method: method, Enrolled: true}
		if ok && held != nil && held.MustChange && slices.Contains(w.Proofs, Proof{Method: method}) && !slices.Contains(w.Proofs, replaced) {
			at, ok = w.need(at, Need{NewPassword, replaced})
		}
	}
	if ok {
		w.report(at)
	}
}

// unconfirmed returns the address that must be proved first: the one that was typed, or any while the user has no verified one.
func (w *walk) unconfirmed() *store.Identity {
	if named := identityOf(w.User, w.Named); named != nil && named.MustVerify {
		return named
	}
	i := slices.IndexFunc(w.User.Identities, func(i store.Identity) bool { return i.MustVerify })
	if i < 0 || hasVerifiedAddress(w.User) {
		return nil
	}
	return &w.User.Identities[i]
}

func (w *walk) report(at way) {
	// A recovery that no login needs the password of is no way in, only a detour.
	needless := at.recovering || (at.recovered && !slices.Contains(at.used, Proof{Method: store.PrimaryPassword}))
	if (!needless || w.Aim != SignInOrRecover) && w.visits <= maxVisits && !w.found(at) {
		w.visits = maxVisits
	}
}
