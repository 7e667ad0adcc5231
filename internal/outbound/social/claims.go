package social

import (
	"cmp"
	"encoding/json"
	"strings"
)

// maxSubjectBytes is OpenID Connect's own limit.
const maxSubjectBytes = 255

// claims is what a provider says of a person, under OpenID Connect's names.
type claims struct {
	Subject       string `json:"sub"`
	Email         string `json:"email"`
	EmailVerified *flag  `json:"email_verified"`
	Name          string `json:"name"`
	GivenName     string `json:"given_name"`
	FamilyName    string `json:"family_name"`
	Nickname      string `json:"nickname"`
	Picture       string `json:"picture"`
	Locale        locale `json:"locale"`
}

// account applies the rules that hold for every provider.
func (p *Provider) account(c claims) (Account, error) {
	if c.Subject == "" || len(c.Subject) > maxSubjectBytes || strings.ContainsRune(c.Subject, 0) {
		return Account{}, protocolError("it gives no usable ID for the person")
	}
	email := strings.TrimSpace(c.Email)
	if email == "" && valueOr(p.settings.Claims.Email.Required, !p.kind.noEmail) {
		return Account{}, ErrEmailRequired
	}
	return Account{
		Subject: c.Subject, Email: email, EmailVerified: email != "" && p.isVerified(c.EmailVerified),
		Name:      cmp.Or(c.Name, strings.TrimSpace(c.GivenName+" "+c.FamilyName)),
		GivenName: c.GivenName, FamilyName: c.FamilyName, Nickname: c.Nickname,
		Picture: c.Picture, Locale: strings.ReplaceAll(string(c.Locale), "_", "-"),
	}, nil
}

func (p *Provider) isVerified(own *flag) bool {
	if own != nil {
		return bool(*own)
	}
	return p.kind.noVerifiedFlag && valueOr(p.settings.Claims.Email.AssumeVerified, true)
}

// flag is a boolean that may arrive as true, "true", 1 or "1". Anything else is false.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	*f = flag(strings.EqualFold(text, "true") || text == "1")
	return nil
}

// locale is a language tag, which LinkedIn sends as an object.
type locale string

func (l *locale) UnmarshalJSON(data []byte) error {
	var parts struct {
		Language string `json:"language"`
		Country  string `json:"country"`
	}
	if json.Unmarshal(data, &parts) != nil {
		return json.Unmarshal(data, (*string)(l))
	}
	*l = locale(strings.Trim(parts.Language+"-"+parts.Country, "-"))
	return nil
}

// stringList is an array of strings, or one string in its place.
type stringList []string

func (l *stringList) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) != nil {
		return json.Unmarshal(data, (*[]string)(l))
	}
	*l = stringList{one}
	return nil
}
