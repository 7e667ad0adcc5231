package providertest

import (
	"encoding/json"
	"hash/fnv"
	"strconv"
	"strings"
)

const homeTenant = "5f0c1b6e-2d0a-4c57-9a53-0b7d6c1e8a42"

// dialect is what sets one brand apart.
type dialect struct {
	// nonce and pkce are demanded when set. Without pkce, a code verifier is refused.
	nonce, pkce, formPost bool
	// cancelled is the callback's error when the person says no.
	cancelled string
	// idToken and profile give the person's claims; nil means that the brand has no such thing.
	idToken, profile func(Person) Claims
	// tokenExtras joins the token endpoint's answer.
	tokenExtras Claims
}

func dialects() map[string]dialect {
	standard := func(idToken, profile func(Person) Claims) dialect {
		return dialect{
			nonce: true, pkce: true, formPost: true, cancelled: "access_denied", idToken: idToken, profile: profile,
			tokenExtras: Claims{"token_type": "Bearer", "expires_in": 3600},
		}
	}
	entra := standard(entraClaims, nil)
	entra.tokenExtras["expires_in"] = "3599"
	return map[string]dialect{
		"oidc":       standard(subjectOnly, standardClaims),
		"google":     standard(standardClaims, standardClaims),
		"azureadv2":  entra,
		"azureadb2c": standard(b2cClaims, nil),
		"adfs":       standard(adfsClaims, subjectOnly),
		"linkedin":   {cancelled: "user_cancelled_login", idToken: linkedInClaims, profile: linkedInClaims},
		"apple":      {nonce: true, formPost: true, cancelled: "user_cancelled_authorize", idToken: appleClaims},
		"facebook":   {cancelled: "access_denied", profile: facebookProfile, tokenExtras: Claims{"token_type": "bearer"}},
		"github": {
			pkce: true, cancelled: "access_denied", profile: githubProfile,
			tokenExtras: Claims{"token_type": "bearer", "scope": "read:user,user:email"},
		},
		"wechat": {profile: weChatProfile},
	}
}

// SubjectOf is the subject that the person gets. It is their own, unless GitHub needs a number in its place.
func (p *Provider) SubjectOf(person Person) string {
	if p.providerType == "github" {
		return githubID(person)
	}
	return person.Subject
}

func githubID(person Person) string {
	if n, err := strconv.ParseUint(person.Subject, 10, 64); err == nil {
		return strconv.FormatUint(n, 10)
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(person.Subject))
	return strconv.FormatUint(hash.Sum64()>>1, 10)
}

func (person Person) names() (given, family string) {
	given, family, _ = strings.Cut(person.Name, " ")
	return given, family
}

// withEmail adds the members that a brand sends only when there is an address.
func (c Claims) withEmail(person Person, members Claims) Claims {
	if person.Email != "" {
		for name, value := range members {
			c[name] = value
		}
	}
	return c
}

func subjectOnly(person Person) Claims { return Claims{"sub": person.Subject} }

func namedClaims(person Person) Claims {
	given, family := person.names()
	return Claims{"sub": person.Subject, "name": person.Name, "given_name": given, "family_name": family}
}

func standardClaims(person Person) Claims {
	return namedClaims(person).withEmail(person, Claims{"email": person.Email, "email_verified": person.Verified})
}

func linkedInClaims(person Person) Claims {
	c := namedClaims(person)
	c["locale"] = Claims{"language": "en", "country": "US"}
	return c.withEmail(person, Claims{"email": person.Email, "email_verified": strconv.FormatBool(person.Verified)})
}

func appleClaims(person Person) Claims {
	return subjectOnly(person).withEmail(person, Claims{
		"email": person.Email, "email_verified": strconv.FormatBool(person.Verified), "is_private_email": "false",
	})
}

func entraClaims(person Person) Claims {
	c := Claims{
		"sub": "per-app-" + person.Subject, "oid": person.Subject, "tid": homeTenant,
		"name": person.Name, "preferred_username": "anything@chosen.example",
	}
	if person.Verified {
		c["xms_edov"] = "1"
	}
	return c.withEmail(person, Claims{"email": person.Email})
}

func b2cClaims(person Person) Claims {
	return namedClaims(person).withEmail(person, Claims{"emails": []string{person.Email}})
}

func adfsClaims(person Person) Claims {
	given, family := person.names()
	account := `CORP\` + person.Subject
	c := Claims{"sub": person.Subject, "upn": account, "unique_name": account, "given_name": given, "family_name": family}
	return c.withEmail(person, Claims{"upn": person.Email})
}

func facebookProfile(person Person) Claims {
	given, family := person.names()
	c := Claims{
		"id": person.Subject, "name": person.Name, "first_name": given, "last_name": family,
		"picture": Claims{"data": Claims{"url": "https://pictures.example/facebook.png"}},
	}
	return c.withEmail(person, Claims{"email": person.Email})
}

func githubProfile(person Person) Claims {
	return Claims{
		"id": json.Number(githubID(person)), "login": "octo", "name": person.Name, "email": nil,
		"avatar_url": "https://pictures.example/github.png",
	}
}

func weChatIDs(person Person) Claims {
	return Claims{"openid": "per-app-" + person.Subject, "unionid": person.Subject}
}

func weChatProfile(person Person) Claims {
	c := weChatIDs(person)
	c["nickname"], c["headimgurl"], c["sex"], c["language"] = person.Name, "https://pictures.example/wechat.png", 0, "zh_CN"
	return c
}
