package account

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"

	"authflow/internal/access/credential"
	"authflow/internal/outbound/hooks"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// maxVettings bounds how often the hooks are asked again because the user changed while they answered.
const maxVettings = 3

var errOvertaken = errors.New("the user changed while the hook was answering; try again")

// applyVetted is apply for an edit that may change the profile, which the hooks must approve. They are
// never asked inside a transaction, so they see a dry run, and their answer holds only if it is still true.
func (e *Editor) applyVetted(ctx context.Context, edit func(*change) error) (*Result, error) {
	if !e.flows.Settings.Hook.Wants(hooks.PreUpdate) {
		return e.apply(ctx, edit)
	}
	for range maxVettings {
		seen, mutation, err := e.vet(ctx, edit)
		if err != nil {
			return nil, refusal(err)
		}
		result, err := e.apply(ctx, func(c *change) error {
			if !sameAttributes(seen, c.User) {
				return errOvertaken
			}
			err := edit(c)
			mutation.Apply(c.User)
			return err
		})
		if !errors.Is(err, errOvertaken) {
			return result, err
		}
	}
	return nil, fault.New(fault.HookTimeout, errOvertaken.Error())
}

// vet returns the user as they were before the dry run, and what the hooks change in its outcome.
func (e *Editor) vet(ctx context.Context, edit func(*change) error) (*store.User, *hooks.UserMutation, error) {
	user, err := e.flows.Store.User(ctx, e.userID)
	if e.session != nil {
		user, err = e.flows.Sessions.Check(ctx, e.session)
	}
	if err != nil {
		return nil, nil, err
	}
	seen := &store.User{Profile: user.Profile, Groups: slices.Clone(user.Groups)}
	seen.Profile.Custom = maps.Clone(user.Profile.Custom)
	if err := edit(&change{User: user, before: credential.Snapshot(user)}); err != nil || reflect.DeepEqual(seen.Profile, user.Profile) {
		return seen, nil, err
	}
	mutation, err := e.flows.Vet(ctx, hooks.PreUpdate, user, e.hookOrigin())
	return seen, mutation, err
}

func sameAttributes(a, b *store.User) bool {
	return reflect.DeepEqual(a.Profile, b.Profile) && slices.Equal(a.Groups, b.Groups)
}

func (e *Editor) hookOrigin() hooks.Origin {
	if e.session == nil {
		return hooks.Origin{ByOperator: true, IP: e.by.IP}
	}
	return hooks.Origin{IP: e.from.IP, UserAgent: e.from.UserAgent, Languages: e.languages}
}
