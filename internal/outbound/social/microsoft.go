package social

import (
	"cmp"
	"context"
	"fmt"
	"net/mail"
	"strings"

	"github.com/google/uuid"
)

// tenantPlaceholder stands in the issuer that Entra ID announces for `common` and `organizations`.
const tenantPlaceholder = "{tenantid}"

// microsoftClaims are what Microsoft's three providers put in an ID token beside the standard claims.
type microsoftClaims struct {
	TenantID            identifier `json:"tid"`
	ObjectID            identifier `json:"oid"`
	DomainOwnerVerified *flag      `json:"xms_edov"`
	Emails              text       `json:"emails"`
	SignInEmail         text       `json:"signInNames.emailAddress"`
	PrincipalName       text       `json:"upn"`
}

func entraID() kind {
	k := anyOpenID()
	k.name, k.brand, k.identify = "azureadv2", "Microsoft", fromIDToken(entraClaims)
	k.endpoints = func(s *ProviderSettings) Endpoints {
		return Endpoints{Discovery: "https://login.microsoftonline.com/" + s.Tenant + "/v2.0" + wellKnownPath}
	}
	k.check = func(s *ProviderSettings, c checker) { checkURLPart(s, c, "tenant", s.Tenant) }
	return k
}

func azureB2C() kind {
	k := anyOpenID()
	k.name, k.brand, k.identify = "azureadb2c", "Azure AD B2C", fromIDToken(b2cClaims)
	k.scopes, k.noVerifiedFlag = []string{"openid"}, true
	k.endpoints = func(s *ProviderSettings) Endpoints {
		tenant := strings.TrimSuffix(s.Tenant, ".onmicrosoft.com")
		base := fmt.Sprintf("https://%s.b2clogin.com/%s.onmicrosoft.com/%s", tenant, tenant, s.Policy)
		return Endpoints{Discovery: base + "/v2.0" + wellKnownPath}
	}
	k.check = func(s *ProviderSettings, c checker) {
		checkURLPart(s, c, "tenant", s.Tenant)
		checkURLPart(s, c, "policy", s.Policy)
	}
	return k
}

func adfs() kind {
	k := anyOpenID()
	k.name, k.brand, k.identify = "adfs", "AD FS", fromIDToken(adfsClaims)
	k.noVerifiedFlag = true
	return k
}

// checkURLPart checks a part of the built-in discovery URL.
func checkURLPart(s *ProviderSettings, c checker, key, value string) {
	if s.discoveryURL() == "" {
		c.require(key, value)
	}
	c.plainName(key, value)
}

// fromIDToken never asks the userinfo endpoint, which at Microsoft knows no more than the token.
func fromIDToken(read func(id *idToken, issuer string) claims) func(context.Context, *exchange) (claims, error) {
	return func(ctx context.Context, x *exchange) (claims, error) {
		id, _, err := x.redeemIDToken(ctx, x.settings.secret())
		if err != nil {
			return claims{}, err
		}
		return read(&id, x.meta.Issuer), nil
	}
}

// entraClaims goes by oid, as sub differs per application. An oid is unique only within its tenant.
func entraClaims(id *idToken, issuer string) claims {
	c := id.claims
	c.Subject, c.EmailVerified = id.ObjectID, id.DomainOwnerVerified
	if isSharedIssuer(issuer) && id.ObjectID != "" {
		c.Subject = id.TenantID + "/" + id.ObjectID
	}
	return c
}

func b2cClaims(id *idToken, _ string) claims {
	c := id.claims
	c.Email = cmp.Or(c.Email, id.Emails, id.SignInEmail)
	return c
}

func adfsClaims(id *idToken, _ string) claims {
	c := id.claims
	if address, err := mail.ParseAddress(string(id.PrincipalName)); err == nil && text(address.Address) == id.PrincipalName {
		c.Email = cmp.Or(c.Email, id.PrincipalName)
	}
	return c
}

func isSharedIssuer(issuer string) bool { return strings.Contains(issuer, tenantPlaceholder) }

func (id *idToken) isFromOwnTenant(sharedIssuer string) bool {
	tenant := string(id.TenantID)
	return uuid.Validate(tenant) == nil && id.Issuer == strings.Replace(sharedIssuer, tenantPlaceholder, tenant, 1)
}
