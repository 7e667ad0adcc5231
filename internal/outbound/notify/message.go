package notify

import (
	"errors"
	"net/netip"
	"time"
)

// Channel is a way to reach a person.
type Channel string

// The channels.
const (
	Email    Channel = "email"
	SMS      Channel = "sms"
	WhatsApp Channel = "whatsapp"
)

// Kind is what a message is about.
type Kind string

// Kinds that carry a code, or a link when Message.Link is set.
const (
	Verification Kind = "verification"
	Login        Kind = "login"
	Recovery     Kind = "recovery"
)

// Invitation always carries a link.
const Invitation Kind = "invitation"

// Notices, which tell a person that their account has changed.
const (
	PasswordChanged       Kind = "password_changed"
	IdentityAdded         Kind = "identity_added"
	IdentityRemoved       Kind = "identity_removed"
	PasskeyAdded          Kind = "passkey_added"
	PasskeyRemoved        Kind = "passkey_removed"
	SecondFactorAdded     Kind = "second_factor_added"
	SecondFactorRemoved   Kind = "second_factor_removed"
	RecoveryCodesReplaced Kind = "recovery_codes_replaced"
	RecoveryCodeUsed      Kind = "recovery_code_used"
	AccountClaimed        Kind = "account_claimed"
	AccountDeleted        Kind = "account_deleted"
)

// Kinds lists every kind of message.
func Kinds() []Kind {
	return []Kind{
		Verification, Login, Recovery, Invitation,
		PasswordChanged, IdentityAdded, IdentityRemoved, PasskeyAdded, PasskeyRemoved,
		SecondFactorAdded, SecondFactorRemoved, RecoveryCodesReplaced, RecoveryCodeUsed, AccountClaimed, AccountDeleted,
	}
}

func (k Kind) isNotice() bool {
	return k != Verification && k != Login && k != Recovery && k != Invitation && k != trial
}

// Message is one thing to tell one person.
type Message struct {
	Kind    Kind
	Channel Channel
	// To is an email address, or a phone number in E.164 form.
	To   string
	Code string
	// Link, when set, is shown in place of the code.
	Link string
	// Detail names what a notice is about, such as the address that was added.
	Detail   string
	ValidFor time.Duration
	// Languages are tags or Accept-Language values, best first.
	Languages []string
	// At and From say when and where the change of a notice was made. At is in the reader's time zone.
	At   time.Time
	From Origin
}

// Origin is the device behind a request.
type Origin struct {
	IP        netip.Addr
	UserAgent string
}

func (m Message) showsCode() bool { return !m.Kind.isNotice() && m.Kind != Invitation && m.Link == "" }

// Failures that are about the recipient rather than the service. Send wraps them.
var (
	ErrBadRecipient      = errors.New("the recipient cannot receive messages")
	ErrCountryNotAllowed = errors.New("the number's country is not in sms.allowed_country_codes")
)
