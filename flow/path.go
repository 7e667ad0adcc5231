package flow

import (
	"cmp"
	"slices"
	"strconv"

	"authflow/flow/internal/sent"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/store"
)

// entry is what happened at one step: the branch taken, and what was proved or collected there.
// Its JSON keys are short because the whole path travels in every token, and they are a released format.
type entry struct {
	Branch int `json:"b,omitempty"`
	// Skipped and Enrol record decisions that read the database, so that the fold need not.
	Skipped bool `json:"skip,omitempty"`
	Enrol   bool `json:"enrol,omitempty"`
	// Due answers no step, but puts one before those that are left.
	Due *due `json:"due,omitempty"`
	// Open marks a branch that is chosen but not completed. Only the last entry can be open.
	Open bool `json:"open,omitempty"`

	User    *userRef         `json:"u,omitempty"`
	Session *session.Session `json:"ses,omitempty"`
	Address *sent.Address    `json:"a,omitempty"`
	// Typed is the login ID as given, where Address is another of the same user.
	Typed string `json:"as,omitempty"`
	// Claimed says that Address becomes a login ID of the user; Verified, that it received a code.
	Claimed  bool           `json:"new,omitempty"`
	Verified bool           `json:"ver,omitempty"`
	Channel  notify.Channel `json:"ch,omitempty"`
	Form     Form           `json:"f,omitempty"`

	// Proved is a method that the user showed to have. Enrolled is one that the user set up.
	Proved   store.Method         `json:"m,omitempty"`
	Enrolled *store.Authenticator `json:"e,omitempty"`
	// MustChange is why the password proved here has to be replaced.
	MustChange     string `json:"chg,omitempty"`
	RememberDevice bool   `json:"dev,omitempty"`
	// RecoverySeed is the randomness behind the recovery codes that were shown.
	RecoverySeed string      `json:"rec,omitempty"`
	Attributes   []Attribute `json:"attr,omitempty"`

	Visit *providerVisit `json:"go,omitempty"`
	// Provider is an account at a provider that becomes an identity of the user.
	Provider *store.Identity `json:"idp,omitempty"`
	// Moved is one of the user's accounts at a provider, which has given another address.
	Moved *store.Identity `json:"mov,omitempty"`
	// Account is the key of the account at a provider that named the user.
	Account string `json:"acc,omitempty"`
	// Existing is the sort of identity by which another user already has Provider's address, under link_by_login.
	Existing *store.Identity `json:"dup,omitempty"`
	// Matches are the accounts to which account_linking would join the entry's claim.
	Matches []linkMatch `json:"lnk,omitempty"`
}

// claim returns the identity that the entry gives the user, or nil.
func (e *entry) claim() *store.Identity {
	if e.Claimed {
		return &store.Identity{Type: store.IdentityType(e.Address.Type), Key: e.Address.Key(), Value: e.Address.Value}
	}
	return e.Provider
}

func skipped() *entry { return &entry{Skipped: true} }

// userRef names a user as they were when the flow met them. Version 0 is a user not yet written.
type userRef struct {
	ID      string `json:"id"`
	Version int64  `json:"v,omitempty"`
}

func refTo(user *store.User) *userRef { return &userRef{user.ID, user.Version} }

func (u *userRef) String() string {
	if u == nil {
		return ""
	}
	return u.ID + " " + strconv.FormatInt(u.Version, 10)
}

// state is the fold of a path over a definition. Making it takes no I/O and no clock.
type state struct {
	// todo holds the steps still ahead, the current one first.
	todo   []Step
	passed []passage
	// open is the current step's unfinished entry, if it has one.
	open *entry
	// due is what the policy last asked for.
	due     *due
	user    *userRef
	session *session.Session
	// linked says that a signup goes on for a user who has signed in.
	linked bool
}

type passage struct {
	step  *Step
	entry *entry
	// added marks a step of a linked signup's own, which adds to the account and is no part of the sign-in.
	added bool
}

func (c catalog) fold(tok *token) state {
	s := state{session: tok.Session, user: tok.User, passed: make([]passage, 0, len(tok.Path)+4)}
	if tok.Type == Account {
		s.user = &userRef{tok.Session.UserID, tok.Session.Version}
	}
	// A signup that links goes on from all that its login proved.
	if login := tok.Linking.paused(); login != nil && login.Type == Login {
		s.walk(c[flowName{Login, login.Name}], login.Path)
		s.linked, s.due = true, nil
	}
	s.walk(c[flowName{tok.Type, tok.Name}], tok.Path)
	return s
}

func (s *state) walk(plan *plan, path []*entry) {
	s.todo = plan.steps
	for _, entry := range path {
		s.apply(entry)
	}
}

// apply moves past the current step. It is the one function that decides what comes next.
func (s *state) apply(e *entry) {
	if e.Open {
		s.open = e
		return
	}
	if e.Due != nil {
		s.due, s.todo = e.Due, slices.Concat(e.Due.steps(), s.todo)
		return
	}
	step := s.step()
	s.open, s.todo = nil, s.todo[1:]
	s.passed = append(s.passed, passage{step, e, s.linked && s.due == nil})
	s.user = cmp.Or(s.user, e.User)
	s.session = cmp.Or(s.session, e.Session)
	switch {
	case e.Enrol:
		s.todo = slices.Concat(step.enrolment(), s.todo)
	case !e.Skipped && e.Branch < len(step.OneOf) && step.OneOf[e.Branch].Steps != nil:
		s.todo = slices.Concat(step.OneOf[e.Branch].Steps, s.todo)
	}
}

func (s *state) finished() bool { return len(s.todo) == 0 }
func (s *state) step() *Step    { return &s.todo[0] }

// closing reports whether the flow has no demand of its own left. The steps that raise a level are
// its own where it continues a session, and otherwise come after all that a login would ask.
func (s *state) closing() bool {
	held := s.session != nil && s.session.Client == ""
	return !slices.ContainsFunc(s.todo, func(step Step) bool { return (held || !step.StepUp) && step.Type != PromptCreatePasskey })
}

// proofsOver reports whether nothing is left that could prove or set up a factor, but the offer of a passkey.
func (s *state) proofsOver() bool {
	return !slices.ContainsFunc(s.todo, func(step Step) bool { return step.Type != PromptCreatePasskey })
}

// way returns how the passage named the user, or "" if it did not.
func (p passage) way() Identification {
	if p.step.OneOf == nil || (p.entry.User == nil && p.entry.claim() == nil) {
		return ""
	}
	return p.step.OneOf[p.entry.Branch].Identification
}

// last returns the newest entry that matches, or an empty one.
func (s *state) last(match func(passage) bool) *entry {
	for _, p := range slices.Backward(s.passed) {
		if match(p) {
			return p.entry
		}
	}
	return &entry{}
}

// named returns the entry of a target_step. As in the definition's check, only a step with branches can be one.
func (s *state) named(name string) *entry {
	return s.last(func(p passage) bool { return p.step.Name == name && p.step.OneOf != nil })
}

func (s *state) at(step StepType) *entry {
	return s.last(func(p passage) bool { return p.step.Type == step })
}

func (s *state) any(match func(*entry) bool) bool {
	return slices.ContainsFunc(s.passed, func(p passage) bool { return match(p.entry) })
}

func (s *state) verified(a *sent.Address) bool {
	return s.any(func(e *entry) bool { return e.Verified && *e.Address == *a })
}
