// Package events records what happens to accounts: as an audit line, as a stored event that users
// and operators can look up, and as a signed webhook to each endpoint that asks for it.
//
// An event and its webhooks are stored in the transaction of the change that they tell of.
// Recording never waits for the network: package outbox does the sending.
package events

// Type names a kind of event, on the wire and in the log.
type Type string

// The types.
const (
	UserCreated          Type = "user.created"
	UserUpdated          Type = "user.updated"
	UserDisabled         Type = "user.disabled"
	UserEnabled          Type = "user.enabled"
	UserDeleted          Type = "user.deleted"
	SignedIn             Type = "user.signed_in"
	SignInFailed         Type = "user.sign_in_failed"
	SignedOut            Type = "user.signed_out"
	LockedOut            Type = "user.locked_out"
	Unlocked             Type = "user.unlocked"
	PasswordChanged      Type = "password.changed"
	PasswordReset        Type = "password.reset"
	IdentityAdded        Type = "identity.added"
	IdentityRemoved      Type = "identity.removed"
	AuthenticatorAdded   Type = "authenticator.added"
	AuthenticatorRemoved Type = "authenticator.removed"
	SessionsEnded        Type = "sessions.ended"
	TokenReused          Type = "token.reused"
	ConsentGranted       Type = "consent.granted"
	ConsentRevoked       Type = "consent.revoked"
	InvitationCreated    Type = "invitation.created"
	InvitationRevoked    Type = "invitation.revoked"
	AdministratorInvited Type = "administrator.invited"
	AdministratorAdded   Type = "administrator.added"
	AdministratorRemoved Type = "administrator.removed"
	UsersImported        Type = "users.imported"
	DeliveryFailed       Type = "delivery.failed"
	SettingsChanged      Type = "settings.changed"
	TenantCreated        Type = "tenant.created"
	TenantDeleted        Type = "tenant.deleted"
	UsersExported        Type = "users.exported"
)

// Types lists every type.
func Types() []Type {
	return []Type{
		UserCreated, UserUpdated, UserDisabled, UserEnabled, UserDeleted,
		SignedIn, SignInFailed, SignedOut, LockedOut, Unlocked, PasswordChanged, PasswordReset,
		IdentityAdded, IdentityRemoved, AuthenticatorAdded, AuthenticatorRemoved,
		AdministratorInvited, AdministratorAdded, AdministratorRemoved, UsersImported,
		SessionsEnded, TokenReused, ConsentGranted, ConsentRevoked, InvitationCreated, InvitationRevoked, DeliveryFailed, UsersExported,
		SettingsChanged, TenantCreated, TenantDeleted,
	}
}

// Event is one thing that happened. Fields that do not apply stay empty; none may hold a secret.
type Event struct {
	Type     Type   `json:"-"`
	UserID   string `json:"user_id,omitempty"`
	ClientID string `json:"client_id,omitempty"`
	IP       string `json:"ip,omitempty"`
	// Method is how it was done, such as the kind of authenticator.
	Method string `json:"method,omitempty"`
	Detail string `json:"detail,omitempty"`
	// Actor is the user ID of the administrator who did it.
	Actor string `json:"actor,omitempty"`

	// These are only stored. ByOperator says that IP is not the user's.
	ByOperator bool   `json:"-"`
	UserAgent  string `json:"-"`
}
