package social

import (
	"cmp"
	"strings"
)

// maxSubjectBytes is OpenID Connect's own limit.
const maxSubjectBytes = 255

// claims is what a provider says of a person, under OpenID Connect's names.
type claims struct {
	Subject       identifier `json:"sub"`
	Email         text       `json:"email"`
	EmailVerified *flag      `json:"email_verified"`
	Phone         text       `json:"phone_number"`
	Username      text       `json:"preferred_username"`
	Name          text       `json:"name"`
	GivenName     text       `json:"given_name"`
	FamilyName    text       `json:"family_name"`
	Nickname      text       `json:"nickname"`
	Picture       picture    `json:"picture"`
	Locale        locale     `json:"locale"`
}

// account applies the rules that hold for every provider.
func (p *Provider) account(c claims) (Account, error) {
	subject, email := string(c.Subject), strings.TrimSpace(string(c.Email))
	if subject == "" || len(subject) > maxSubjectBytes || strings.ContainsRune(subject, 0) {
		return Account{}, protocolError("it gives no usable ID for the person")
	}
	if email == "" && p.requiresEmail() {
		return Account{}, ErrEmailRequired
	}
	return Account{
		Subject: subject, Email: email, EmailVerified: email != "" && p.isVerified(c.EmailVerified),
		Name:      cmp.Or(string(c.Name), strings.TrimSpace(string(c.GivenName+" "+c.FamilyName))),
		GivenName: string(c.GivenName), FamilyName: string(c.FamilyName), Nickname: string(c.Nickname),
		Phone: string(c.Phone), Username: string(c.Username), Picture: string(c.Picture), Locale: strings.ReplaceAll(string(c.Locale), "_", "-"),
	}, nil
}

func (p *Provider) requiresEmail() bool {
	return valueOr(p.settings.Claims.Email.Required, !p.kind.noEmail)
}

func (p *Provider) isVerified(own *flag) bool {
	if own != nil {
		return bool(*own)
	}
	return p.kind.noVerifiedFlag && valueOr(p.settings.Claims.Email.AssumeVerified, true)
}
