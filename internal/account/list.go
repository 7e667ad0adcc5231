package account

import (
	"context"
	"slices"

	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Page is part of a list of users.
type Page struct {
	Users []View `json:"users"`
	// Next is the After of the following page, and empty on the last.
	Next string `json:"next,omitempty"`
}

// List returns up to query.Limit users, which must be positive, in the order of their IDs.
func (s *Service) List(ctx context.Context, query store.Query) (Page, error) {
	if query.State != "" && !slices.Contains(store.UserStates(), query.State) {
		return Page{}, fault.New(fault.BadRequest, "state must be enabled, disabled or unverified")
	}
	size := query.Limit
	query.Limit++
	users, err := s.flows.Store.ListUsers(ctx, query)
	// A number is stored in one spelling, which is seldom the one that its owner reads out.
	if number := s.numberIn(query.Search); err == nil && len(users) == 0 && number != query.Search {
		query.Search = number
		users, err = s.flows.Store.ListUsers(ctx, query)
	}
	if err != nil {
		return Page{}, refusal(err)
	}
	page := Page{Users: []View{}}
	if len(users) > size {
		users = users[:size]
		page.Next = users[size-1].ID
	}
	for _, listed := range users {
		view := ViewOf(listed.User)
		view.LastSignInAt = listed.SignedInAt
		page.Users = append(page.Users, view)
	}
	return page, nil
}

// numberIn returns the stored spelling of a search that is a whole phone number, and any other as it is.
func (s *Service) numberIn(search string) string {
	if id, err := s.flows.Settings.Identity.LoginID.Parse(loginid.Phone, search); err == nil {
		return id.Value
	}
	return search
}

// Show is ViewOf with the user's last sign-in.
func (s *Service) Show(ctx context.Context, user *store.User) (view View, err error) {
	view = ViewOf(user)
	view.LastSignInAt, err = s.flows.Store.LastSignIn(ctx, user.ID)
	return view, refusal(err)
}
