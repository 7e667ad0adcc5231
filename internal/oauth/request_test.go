package oauth

import (
	"errors"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"authflow/store"
)

// FuzzAuthorizationRequest checks that whatever is asked, the answer is a clear refusal or a request
// that survives sealing, and that either goes back only to a registered address.
func FuzzAuthorizationRequest(f *testing.F) {
	const web = "client_id=web&response_type=code&redirect_uri=" + callback
	const pkce = "&code_challenge_method=S256&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
	for _, seed := range []string{
		"", web, web + "&scope=openid+email+x&state=%22%3C%C3%A9&nonce=n&prompt=login+consent&max_age=9223372036854775807",
		web + "&acr_values=2+-1+x&login_hint=jo%2Bshop&ui_locales=de&response_mode=fragment&x_sso_enabled=false" + pkce,
		web + "&id_token_hint=e30.e30.&request_uri=" + pushPrefix, web + "&state=" + strings.Repeat("%26", 500), web + "&nonce=%ff",
		"client_id=mobile&response_type=code&redirect_uri=http://127.0.0.1:53124/cb" + pkce,
		"client_id=mobile&response_type=code&redirect_uri=http://127.0.0.1:1@other.example.com/cb",
	} {
		f.Add(seed)
	}
	o := newFixture(f)

	f.Fuzz(func(t *testing.T, query string) {
		params, _ := url.ParseQuery(query)
		r, err := o.ReadRequest(t.Context(), params)
		if refusal, ours := errors.AsType[*Error](err); ours {
			if !isWord(strings.ReplaceAll(refusal.Description, " ", "")) {
				t.Errorf("RFC 6749 does not allow the description %q", refusal.Description)
			}
			if denial := o.Denial(refusal); denial != nil {
				checkResponse(t, denial, params)
			}
			return
		}
		must(t, err)
		checkResponse(t, o.response(r), params)
		if r.ClientID == "mobile" && r.Challenge == "" {
			t.Error("a public client passed without PKCE")
		}

		ref, err := o.SealRequest(r)
		must(t, err)
		opened, err := o.OpenRequest(t.Context(), ref)
		if err != nil || !reflect.DeepEqual(opened, r) {
			t.Errorf("%+v came back as %+v, %v", r, opened, err)
		}
		_, err = o.SealTicket(r, o.Sessions.Begin(o.user, []store.Method{store.PrimaryPassword}), true)
		must(t, err)
	})
}

func checkResponse(t *testing.T, response *Response, asked url.Values) {
	t.Helper()
	target, err := url.Parse(response.URL())
	must(t, err)
	if place := target.Scheme + "://" + target.Hostname() + target.Path; place != callback && place != "http://127.0.0.1/cb" {
		t.Errorf("the answer goes to %s", target)
	}
	if got, _ := url.ParseQuery(target.RawQuery + target.EscapedFragment()); got.Get("state") != asked.Get("state") {
		t.Errorf("the state %q came back as %q", asked.Get("state"), got.Get("state"))
	}
}

func TestWithQueryKeepsWhatTheAddressHas(t *testing.T) {
	t.Parallel()
	for address, want := range map[string]string{
		"app:/cb":                     "app:/cb?x=1+2",
		"https://a.example/?b=%2f&a":  "https://a.example/?b=%2f&a&x=1+2",
		"https://a.example/#/login?y": "https://a.example/?x=1+2#/login?y",
	} {
		if got := WithQuery(address, url.Values{"x": {"1 2"}}); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
