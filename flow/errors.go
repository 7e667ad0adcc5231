package flow

import (
	"fmt"

	"authflow/internal/wire/fault"
	"authflow/store"
)

func errFlowNotFound() error { return fault.New(fault.FlowNotFound, "flow not found") }

func errNoAuthenticator() error { return fault.Invariant(fault.NoAuthenticator, "no authenticator") }

func errDisabled(user *store.User) error {
	return fault.New(fault.DisabledUser, "user is disabled").With(fault.Info{DisabledReason: user.DisabledReason})
}

func errDuplicate(incoming, existing *store.Identity) error {
	return withIdentities(fault.Invariant(fault.DuplicatedIdentity, "identity already exists"), incoming, existing)
}

// errUserNotFound may name a namesake: an identity of another sort with the same email address.
func errUserNotFound(incoming, namesake *store.Identity) error {
	return withIdentities(fault.New(fault.UserNotFound, "user not found"), incoming, namesake)
}

func withIdentities(refusal *fault.Error, incoming, existing *store.Identity) error {
	info, in := &refusal.Info, sortOf(incoming)
	info.IdentityTypeIncoming, info.LoginIDTypeIncoming, info.OAuthProviderTypeIncoming = in.IdentityType, in.LoginIDType, in.OAuthProviderType
	if existing == nil {
		return refusal
	}
	ex := sortOf(existing)
	info.IdentityTypeExisting, info.LoginIDTypeExisting, info.OAuthProviderTypeExisting = ex.IdentityType, ex.LoginIDType, ex.OAuthProviderType
	info.ProviderExisting = existing.Provider
	if ex != in {
		info.ExistingIdentities = []fault.Identity{ex}
	}
	return refusal
}

func sortOf(identity *store.Identity) fault.Identity {
	if Identification(identity.Type).IsLoginID() {
		return fault.Identity{IdentityType: "login_id", LoginIDType: string(identity.Type)}
	}
	return fault.Identity{IdentityType: string(identity.Type), OAuthProviderType: identity.ProviderType}
}

func errNoMethod(method store.Method) error {
	return fmt.Errorf("flow: %q is no method of this step", method)
}

func errFlowNotDefined() *fault.Error { return fault.New(fault.FlowNotDefined, "flow not found") }
