package importer

import (
	"cmp"
	"strings"

	"github.com/google/uuid"
)

// entraType is the provider type of Microsoft's work, school and personal accounts.
const entraType = "azureadv2"

// entraIDs say who a user is at Microsoft. The sub that most products keep is another for each app.
type entraIDs struct {
	Object string `json:"oid"`
	Tenant string `json:"tid"`
	Issuer string `json:"iss"`
}

func (e entraIDs) or(other entraIDs) entraIDs {
	return entraIDs{cmp.Or(e.Object, other.Object), cmp.Or(e.Tenant, other.Tenant), cmp.Or(e.Issuer, other.Issuer)}
}

// subject returns what a sign-in will give: the oid, behind its tenant's ID where the provider serves many.
func (e entraIDs) subject(manyTenants bool) (string, bool) {
	const personalTenant, personalPrefix = "9188040d-6c67-4c5b-b112-36a304b66dad", "00000000-0000-0000-"
	object := strings.ToLower(e.Object)
	// Microsoft Graph gives a personal account's oid without its leading zeros.
	if len(object) == 16 {
		object = personalPrefix + object[:4] + "-" + object[4:]
	}
	if !manyTenants || uuid.Validate(object) != nil {
		return object, uuid.Validate(object) == nil
	}
	inIssuer, _, _ := strings.Cut(strings.TrimPrefix(e.Issuer, "https://login.microsoftonline.com/"), "/")
	tenant := cmp.Or(e.Tenant, inIssuer)
	if strings.HasPrefix(object, personalPrefix) {
		tenant = personalTenant
	}
	return strings.ToLower(tenant) + "/" + object, uuid.Validate(tenant) == nil
}

// linkMicrosoft reports whether a sign-in will find the account. If not, the link is kept as the source had it.
func (d *draft) linkMicrosoft(alias string, account outsideAccount) (found bool) {
	manyTenants, configured := d.run.EntraAliases[alias]
	subject, complete := account.entra.subject(manyTenants)
	switch {
	case !configured:
		d.warn("the Microsoft account may not be found at sign-in; configure the azureadv2 provider before you import")
	case !complete:
		d.warn("the Microsoft account will not be found at sign-in, as the file lacks its oid, or the tid that a provider " +
			"for many tenants needs; the user must link it again")
	default:
		d.linkAlias(alias, entraType, subject, account.email)
	}
	return configured && complete
}
