package pages

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"authflow/flow"
	"authflow/internal/text/loginid"
)

// doubtedField brings back an address that the visitor has been asked to check.
const doubtedField = "doubted"

// doubt asks once about a new address whose domain looks cut short. Sent again it passes, since an
// intranet has such addresses.
func (d *driver) doubt(form url.Values) (feedback, bool) {
	field := "target"
	if !form.Has(field) && slices.Contains([]flow.Type{flow.Signup, flow.SignupLogin, flow.Account}, d.flowType) {
		field = "login_id"
	}
	address := form.Get(field)
	id, err := d.Tenant.Settings.Flow.Identity.LoginID.Parse(loginid.Email, address)
	if err != nil || kindOf(form) != flow.WithEmail || endsInTopLevelDomain(id.Key) || form.Get(doubtedField) == address {
		return feedback{}, false
	}
	return feedback{
		Status: http.StatusBadRequest, Field: field, Problem: d.Text("error.doubt.email"), Doubt: true,
		Typed: map[string]string{field: address},
	}, true
}

func endsInTopLevelDomain(address string) bool {
	last := address[strings.LastIndexAny(address, ".@"):]
	return last[0] == '.' && len(last) > len(".x") && strings.ContainsFunc(last, unicode.IsLetter)
}
