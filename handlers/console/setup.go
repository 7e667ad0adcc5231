package console

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"authflow/handlers"
	"authflow/handlers/view"
	"authflow/internal/account"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// setup is the visit of someone who holds a link that makes an administrator. Only a post spends it.
type setup struct {
	*request
	offer *account.Offer
	// visitor is who is signed in to this browser, or nil.
	visitor *store.User
}

func setUp(c *handlers.Context) error {
	s := &setup{request: &request{View: view.New(c)}}
	err := s.serve()
	if !errors.Is(err, account.ErrLinkGone) {
		return err
	}
	return s.render(http.StatusForbidden, &page{
		Title: "This link no longer works", Lead: "It has expired, or has been used.",
		Blocks: blocks{&card{Blocks: blocks{
			facts{{Label: "Whoever runs the server can make another", Value: s.linkCommand(), Copy: true}},
			rows{{Title: "Already an administrator?", Actions: []button{{Label: "Open the console", URL: s.link(homePath)}}}},
		}}},
	})
}

func (s *setup) linkCommand() string {
	if s.isOperator() {
		return "authflow console link"
	}
	return "authflow console link --tenant " + s.Tenant.ID
}

func (s *setup) serve() (err error) {
	if s.offer, err = s.Tenant.Accounts.Offer(s.Ctx(), strings.TrimSpace(s.QueryParam("code"))); err != nil {
		return err
	}
	visit, err := s.VisitIfAny()
	if err == nil {
		s.visitor, err = visit.User, s.readForm(0)
	}
	if err != nil {
		return err
	}
	if s.offer.UserID == "" {
		return s.forAnyone()
	}
	user, err := s.Tenant.Accounts.User(s.Ctx(), s.offer.UserID)
	if fault.Is(err, fault.UserNotFound) || (err == nil && !s.offer.Fits(user)) {
		return account.ErrLinkGone
	} else if err != nil {
		return err
	}
	content := blocks{facts{{Label: "Account", Value: user.Label()}}, s.newForm("promote", "Make administrator")}
	return s.answer(&page{Title: "Make an administrator", Lead: s.powers(), Blocks: blocks{&card{Blocks: content}}}, func() error { return s.promote(user) })
}

func (s *setup) powers() string {
	return "An administrator manages the users, apps and settings of " + s.Product() + "."
}

func (s *setup) forAnyone() error {
	p := &page{Title: "Become an administrator", Lead: s.powers()}
	if s.visitor != nil {
		p.Blocks = append(p.Blocks, &card{Blocks: blocks{
			facts{{Label: "You are signed in as", Value: s.visitor.Label()}}, s.newForm("promote", "Use this account"),
		}})
	}
	if fields := s.fields(); fields != nil {
		p.Blocks = append(p.Blocks, &card{Blocks: blocks{s.newForm("create", "Create administrator", fields...)}})
	}
	if s.visitor == nil && (!s.offer.Fresh || len(p.Blocks) == 0) {
		signIn := button{Label: "Sign in", URL: s.link(loginPath, "return_to", s.here())}
		p.Blocks = append(p.Blocks, &card{Blocks: blocks{rows{{Title: "Use an account that you have", Actions: []button{signIn}}}}})
	}
	return s.answer(p, func() error {
		switch {
		case s.form.Get(formField) != "promote":
			return s.create()
		case s.visitor == nil:
			return s.redirect(s.link(loginPath, "return_to", s.here()))
		}
		return s.promote(s.visitor)
	})
}

// answer is submit, but leaves a link that another use has just spent to the page that says so.
func (s *setup) answer(p *page, apply func() error) error {
	if !s.posted() {
		return s.show(p)
	}
	err := apply()
	if err == nil || errors.Is(err, account.ErrLinkGone) {
		return err
	}
	return s.refuse(p, err)
}

// fields asks for one login ID, and for a password where there are passwords. It is nil if users come only from providers.
func (s *setup) fields() []*field {
	kinds := s.Tenant.Settings.Flow.LoginIDTypes()
	if len(kinds) == 0 {
		return nil
	}
	if slices.Contains(kinds, loginid.Email) {
		kinds = []loginid.Type{loginid.Email}
	}
	id := loginIDField(kinds[0])
	id.Required, id.Autocomplete = true, "username"
	if !s.usesPasswords() {
		return []*field{id}
	}
	return []*field{id, {Name: "password", Type: "password", Label: "Password", Required: true}}
}

func (s *setup) create() error {
	for _, f := range s.fields() {
		if s.value(f.Name) == "" {
			return &fieldError{f.Name, "fill this in"}
		}
	}
	fields := account.NewUser{Patch: s.loginIDs(), Password: account.Password{Text: s.form.Get("password")}}
	// This is a page, though it makes the user as an operator would.
	if text := fields.Text; text != "" {
		if obvious := s.Tenant.Settings.Flow.Authenticator.Password.Policy.Obvious(text, true, s.Product(), s.value(s.fields()[0].Name)); obvious != nil {
			return &fieldError{"password", passwordProblem(obvious)}
		}
	}
	user, err := s.Tenant.Accounts.CreateAdministrator(s.Ctx(), s.offer, fields, s.holder())
	if err != nil && fault.From(err).Info.Cause.Kind == fault.DuplicatedIdentity {
		return &fieldError{s.fields()[0].Name, "this account exists; sign in to it, then open this link again"}
	} else if err != nil {
		return err
	}
	return s.welcome(user)
}

func (s *setup) promote(user *store.User) error {
	if err := s.Tenant.Accounts.Promote(s.Ctx(), s.offer, user, s.holder()); err != nil {
		return err
	}
	return s.welcome(user)
}

func (s *setup) holder() account.Operator { return account.Operator{Via: "console_link", IP: s.IP} }

// welcome sends the new administrator through the ordinary login, unless they are signed in.
func (s *setup) welcome(user *store.User) error {
	if s.admin = user; s.offer.Fresh {
		// One at a time, so that one which the file rules out costs no other. The checklist offers what is left.
		for _, advice := range s.Tenant.Settings.Recommendations() {
			if err := s.follow(advice); err != nil {
				s.Log().Info("a recommended setting stays off", "setting", advice.Name, "cause", err)
			}
		}
	}
	if s.visitor != nil && s.visitor.ID == user.ID {
		return s.redirect(s.link(homePath))
	}
	var hint string
	if i := slices.IndexFunc(user.Identities, func(i store.Identity) bool { return i.Type != store.ByProvider }); i >= 0 {
		hint = user.Identities[i].Value
	}
	return s.redirect(s.link(loginPath, "prompt", "login", "login_hint", hint, "return_to", s.link(homePath)))
}
