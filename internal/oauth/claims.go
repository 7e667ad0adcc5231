package oauth

import "authflow/store"

// userClaims is what a client is told about a user, in the ID token and at userinfo alike.
type userClaims struct {
	store.Profile
	Username      string   `json:"preferred_username,omitempty"`
	UpdatedAt     int64    `json:"updated_at,omitempty"`
	Email         string   `json:"email,omitempty"`
	EmailVerified *bool    `json:"email_verified,omitempty"`
	Phone         string   `json:"phone_number,omitempty"`
	PhoneVerified *bool    `json:"phone_number_verified,omitempty"`
	Groups        []string `json:"groups,omitzero"`
}

// UserInfo is the answer of the userinfo endpoint.
type UserInfo struct {
	Subject string `json:"sub"`
	userClaims
	standingClaims
	credentialClaims
}

// ClaimNames lists the standard claims that a client can get.
func ClaimNames() []string {
	return []string{
		"iss", "sub", "aud", "iat", "exp", "nonce", "sid", "auth_time", "acr", "amr",
		"name", "given_name", "family_name", "middle_name", "nickname", "preferred_username", "profile", "picture",
		"website", "gender", "birthdate", "zoneinfo", "locale", "updated_at", "address",
		"email", "email_verified", "phone_number", "phone_number_verified", "groups",
	}
}

// UserInfo returns the claims that the token's scope covers.
func (o *Server) UserInfo(a *Access) (*UserInfo, error) {
	if a.User == nil || !a.Scope.Has(ScopeOpenID) {
		return nil, Refuse(InsufficientScope, "the token must be a user's, with the scope openid")
	}
	return o.userInfo(a.User, a.Client, a.Scope), nil
}

func (o *Server) userInfo(user *store.User, client *Client, scope Scope) *UserInfo {
	info := &UserInfo{Subject: user.ID, standingClaims: o.standingOf(user, client, scope)}
	full := client.hasFullAccess(scope)
	if full {
		info.credentialClaims = o.credentialsOf(user)
	}
	if full || (o.Settings.Claims == ClaimsAsAuthgear && client.Type != ThirdParty) {
		scope += " " + everyClaim
	}
	info.userClaims = disclose(user, client, scope)
	return info
}

func disclose(user *store.User, client *Client, scope Scope) userClaims {
	var claims userClaims
	if scope.Has(ScopeProfile) {
		claims = profileOf(user, client)
	}
	if scope.Has(ScopeAddress) {
		claims.Address = user.Profile.Address
	}
	if address, verified := user.Email(); address != "" && scope.Has(ScopeEmail) {
		claims.Email, claims.EmailVerified = address, &verified
	}
	if phone := user.FirstIdentity(store.ByPhone); phone != nil && scope.Has(ScopePhone) {
		claims.Phone, claims.PhoneVerified = phone.Key, &phone.Verified
	}
	claims.Groups = groupsOf(user, scope)
	return claims
}

func profileOf(user *store.User, client *Client) userClaims {
	claims := userClaims{Profile: user.Profile, UpdatedAt: max(user.CreatedAt.Unix(), user.UpdatedAt.Unix(), 0)}
	claims.Address = store.Address{}
	if client.Type == ThirdParty {
		claims.Custom = nil
	}
	if username := user.FirstIdentity(store.ByUsername); username != nil {
		claims.Username = username.Value
	}
	return claims
}

// groupsOf tells no groups, an empty list, from no right to know them, nil.
func groupsOf(user *store.User, scope Scope) []string {
	if !scope.Has(ScopeGroups) {
		return nil
	}
	return append([]string{}, user.Groups...)
}
