package policy

import (
	"slices"
	"strings"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// AddressType returns the type of address to which a method's codes go, or "" if it sends none.
func AddressType(method store.Method) loginid.Type {
	switch method {
	case store.PrimaryEmailCode, store.SecondaryEmailCode:
		return loginid.Email
	case store.PrimarySMSCode, store.SecondarySMSCode:
		return loginid.Phone
	default:
		return ""
	}
}

// Offers returns the proofs by a method that a user could give and has not: two steps need two
// different proofs. If target is set, a code must go there.
func Offers(user *store.User, method store.Method, target *loginid.ID, given []Proof) (offers []Proof) {
	offer := func(to loginid.ID) {
		proof := Proof{Method: method, To: to}
		if !slices.Contains(given, proof) && (target == nil || to.Value == target.Value || to.Key == target.Key) {
			offers = append(offers, proof)
		}
	}
	kind := AddressType(method)
	switch {
	case method == store.RecoveryCode && len(user.RecoveryCodes) > 0 && user.HasSecondFactor(), kind == "" && user.Authenticator(method) != nil:
		target = nil
		offer(loginid.ID{})
	case kind != "":
		for _, held := range user.Authenticators {
			if held.Method == method && held.Target != "" {
				offer(loginid.ID{Type: kind, Value: held.Target, Key: held.Target})
			}
		}
		for i := range user.Identities {
			if id := idOf(&user.Identities[i]); id.Type == kind && !method.IsSecondFactor() {
				offer(id)
			}
		}
	}
	return offers
}

func idOf(identity *store.Identity) loginid.ID {
	return loginid.ID{Type: loginid.Type(identity.Type), Value: identity.Value, Key: identity.Key}
}

func identityOf(user *store.User, id loginid.ID) *store.Identity {
	return user.Identity(store.IdentityType(id.Type), id.Key)
}

// isEvidence reports whether the proof shows something that the user had before. A remembered
// device only ever stands in for a second factor.
func (p Proof) isEvidence() bool {
	switch p.Method {
	case store.PrimaryPassword, store.PrehashedPassword, store.PrimaryEmailCode, store.PrimarySMSCode, store.PrimaryPasskey,
		store.SecondaryPassword, store.SecondaryTOTP, store.SecondaryEmailCode, store.SecondarySMSCode, store.RecoveryCode, store.ProviderLogin:
		return !p.Enrolled
	default:
		return false
	}
}

func standsForSecondFactor(method store.Method) bool {
	return method.IsSecondFactor() || method == store.RecoveryCode || method == store.DeviceToken
}

// Inbox is the same for all addresses that one person reads in one place.
func Inbox(to loginid.ID) string {
	local, domain, _ := strings.Cut(strings.ToLower(to.Value), "@")
	if to.Type == loginid.Email {
		local, _, _ = strings.Cut(local, "+")
	}
	return local + "@" + domain
}

// RecoversBy reports whether a recovery may send its code to an address. Once the account has a
// verified one, no other will do.
func RecoversBy(user *store.User, address *store.Identity) bool {
	if address.Verified {
		return true
	}
	vouched := func(i store.Identity) bool {
		return i.Verified && address.Type == store.ByEmail && i.EmailKey == address.Key
	}
	return slices.ContainsFunc(user.Identities, vouched) || !hasVerifiedAddress(user)
}

func hasVerifiedAddress(user *store.User) bool {
	return slices.ContainsFunc(user.Identities, func(i store.Identity) bool { return i.Verified && i.Type != store.ByUsername })
}

// Takeover returns the address by which the proofs take an account from whoever made it, or nil.
// That is one which was only claimed at signup, proved by someone who shows nothing else of the account.
func Takeover(user *store.User, proofs []Proof) *store.Identity {
	for _, proof := range proofs {
		address := identityOf(user, proof.To)
		if address == nil || !address.Claimed || address.Verified || !proof.isEvidence() {
			continue
		}
		other := func(p Proof) bool {
			return (p.isEvidence() || p.Method == store.DeviceToken) && Inbox(p.To) != Inbox(proof.To)
		}
		if !slices.ContainsFunc(proofs, other) {
			return address
		}
	}
	return nil
}
