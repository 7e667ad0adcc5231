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

const (
	// doubtedField brings back an address that the visitor has been asked to check.
	doubtedField = "doubted"
	// suggestionField is sent by the button that takes a mended address.
	suggestionField = "suggestion"
)

func addressFieldOf(form url.Values) string {
	if form.Has("target") {
		return "target"
	}
	return "login_id"
}

func takeSuggestion(form url.Values) {
	if address := form.Get(suggestionField); address != "" {
		form.Set(addressFieldOf(form), address)
	}
}

// doubt asks once about an address that is about to get a message, if its domain looks mistyped or
// cut short. Sent again it passes, since such domains exist. A login needs none: it finds no account.
func (d *driver) doubt(form url.Values) (feedback, bool) {
	field := addressFieldOf(form)
	address := form.Get(field)
	id, err := d.Tenant.Settings.Flow.Identity.LoginID.Parse(loginid.Email, address)
	signsIn := field == "login_id" && slices.Contains([]flow.Type{flow.Login, flow.Reauth}, d.flowType)
	if err != nil || signsIn || kindOf(form) != flow.WithEmail || form.Get(doubtedField) == address {
		return feedback{}, false
	}
	f := feedback{Status: http.StatusBadRequest, Field: field, Doubt: true, Suggestion: suggest(id.Value), Typed: map[string]string{field: address}}
	switch {
	case f.Suggestion != "":
		f.Problem = d.Text("error.doubt.typo", "address", f.Suggestion)
	case !endsInTopLevelDomain(id.Key) && d.flowType != flow.Recovery:
		f.Problem = d.Text("error.doubt.email")
	}
	return f, f.Problem != ""
}

func endsInTopLevelDomain(address string) bool {
	last := address[strings.LastIndexAny(address, ".@"):]
	return last[0] == '.' && len(last) > len(".x") && strings.ContainsFunc(last, unicode.IsLetter)
}
