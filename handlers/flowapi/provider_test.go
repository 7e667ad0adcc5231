package flowapi_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/outbound/social"
	"authflow/store"
)

var ada = providertest.Person{Subject: "1815", Email: "ada@example.com", Verified: true, Name: "Ada Lovelace"}

const backToUI = "https://ui.example.com/back"

func providers(entries ...string) string {
	return "identity: {oauth: {providers: [" + strings.Join(entries, ", ") + "]}}\n"
}

func startWithProvider(t *testing.T, providerType, yaml string, extra ...string) (*servertest.Server, *providertest.Provider) {
	t.Helper()
	t.Parallel()
	provider := providertest.Start(t, providerType)
	return servertest.Start(t, providers(provider.YAML("idp", extra...))+yaml), provider
}

func choose(alias string) J {
	return J{"identification": "oauth", "alias": alias, "redirect_uri": backToUI}
}

// callback has a person approve at the provider, and returns the parameters that come back.
func callback(t *testing.T, away *servertest.State, provider *providertest.Provider, person providertest.Person) url.Values {
	t.Helper()
	address := away.ExpectData("type", "oauth_data").Data("oauth_authorization_url")
	if address != "" {
		address = social.WithState(address, "theuisownstate")
	}
	return provider.Approve(t, address, person)
}

func viaProvider(t *testing.T, state *servertest.State, provider *providertest.Provider, alias string, person providertest.Person) *servertest.State {
	t.Helper()
	away := state.Input(choose(alias)).Expect("identify")
	return away.Input(J{"query": "?" + callback(t, away, provider, person).Encode()})
}

func TestEveryProviderSignsUpAndIn(t *testing.T) {
	t.Parallel()
	for _, providerType := range social.Types() {
		t.Run(providerType, func(t *testing.T) {
			s, provider := startWithProvider(t, providerType, "")
			c, other := s.Client(t), s.Client(t)
			first := c.Create("signup").ExpectData("options.0.provider_type", providerType).ExpectData("options.0.alias", "idp")

			viaProvider(t, other.Create("login"), provider, "idp", ada).Refused("UserNotFound").
				ExpectField("error.info.OAuthProviderTypeIncoming", providerType)
			viaProvider(t, first, provider, "idp", ada).Expect("finished")
			viaProvider(t, s.Client(t).Create("signup"), provider, "idp", ada).Refused("InvariantViolated")

			moved := ada
			moved.Email = "countess@example.com"
			away := other.Create("login").Input(choose("idp"))
			away.Input(J{"code": callback(t, away, provider, moved).Get("code")}).Expect("finished")
			if user := c.User(); other.User().ID != user.ID || user.Identity(store.ByProvider, "idp:"+provider.SubjectOf(ada)) == nil {
				t.Errorf("stored %+v", user)
			}
		})
	}
}

func TestWeChatOnAPhoneGivesItsCodeDirectly(t *testing.T) {
	s, provider := startWithProvider(t, "wechat", "", "app_type: mobile")
	away := s.Client(t).Create("signup").ExpectData("options.0.wechat_app_type", "mobile").Input(choose("idp"))
	away.Input(J{"code": callback(t, away, provider, ada).Get("code")}).Expect("finished")
}

func TestSignupLoginSwitchesAfterTheCallback(t *testing.T) {
	s, provider := startWithProvider(t, "google", "")
	c := s.Client(t)
	viaProvider(t, c.Create("signup_login"), provider, "idp", ada).Expect("finished").ExpectField("result.type", "signup")
	viaProvider(t, c.Create("signup_login"), provider, "idp", ada).Expect("finished").ExpectField("result.type", "login")
	expectContains(t, c.User().Profile.Name, "Ada Lovelace")
}

func TestACallbackFitsOnlyTheStateThatLeft(t *testing.T) {
	s, provider := startWithProvider(t, "google", "")
	away, other := s.Client(t).Create("signup").Input(choose("idp")), s.Client(t).Create("signup").Input(choose("idp"))
	for _, parameter := range []string{"nonce=", "code_challenge="} {
		expectContains(t, away.Data("oauth_authorization_url"), parameter)
	}
	other.Input(J{"query": callback(t, away, provider, ada).Encode()}).Refused("OAuthError").ExpectField("error.info.error", "invalid_grant")
}

func TestAfterAProviderFailsTheStateStaysUsable(t *testing.T) {
	s, provider := startWithProvider(t, "adfs", "", "timeout: 3s")
	first := s.Client(t).Create("signup")
	first.Input(J{"identification": "oauth", "alias": "idp", "redirect_uri": "/back"}).Refused("ValidationFailed")
	first.Input(choose("other")).Refused("ValidationFailed")
	away := first.Input(choose("idp"))
	away.ExpectField("result.action.identification", "oauth")
	approved := func() *servertest.State { return away.Input(J{"query": callback(t, away, provider, ada).Encode()}) }

	away.Input(J{"error": "access_denied", "error_description": "no"}).Refused("OAuthError").ExpectField("error.info",
		`{"FlowType":"signup","error":"access_denied","error_category":"","error_description":"no","error_uri":"","provider_type":"adfs"}`)
	away.Input(J{"query": "error=access_denied"}).Refused("OAuthError")
	away.Input(J{"query": "%%%"}).Refused("OAuthProtocolError")
	provider.Nonsense(providertest.Token)
	approved().Refused("OAuthProtocolError")
	for _, outage := range []func(...providertest.Endpoint){provider.Down, provider.Slow} {
		outage(providertest.Token)
		approved().Refused("OAuthProviderUnavailable").ExpectStatus(http.StatusServiceUnavailable)
	}
	provider.Up()
	viaProvider(t, first, provider, "idp", providertest.Person{Subject: "7"}).Refused("StandardAttributesEmailRequired")
	approved().Expect("finished")
}

func TestAProvidersAddressNeverMergesSilently(t *testing.T) {
	s, provider := startWithProvider(t, "google", unverified)
	s.SignUp(t, jo)
	namesake := providertest.Person{Subject: "2", Email: "JO@example.com", Verified: true}

	viaProvider(t, s.Client(t).Create("signup_login"), provider, "idp", namesake).Refused("InvariantViolated").
		ExpectField("error.info.ExistingIdentities", `[{"IdentityType":"login_id","LoginIDType":"email"}]`)
	viaProvider(t, s.Client(t).Create("login"), provider, "idp", namesake).Refused("UserNotFound")

	viaProvider(t, s.Client(t).Create("signup"), provider, "idp", ada).Expect("finished")
	s.Client(t).Create("signup").Identify(ada.Email).Refused("InvariantViolated")
	s.Client(t).Create("login").Identify(ada.Email).Refused("UserNotFound").ExpectField("error.info.OAuthProviderTypeExisting", "google")

	// An address that the provider does not vouch for keeps nobody out.
	viaProvider(t, s.Client(t).Create("signup"), provider, "idp", providertest.Person{Subject: "3", Email: sam}).Expect("finished")
	s.SignUp(t, sam)
}

func TestLinkingNeedsAWholeLoginOfTheExistingUser(t *testing.T) {
	s, provider := startWithProvider(t, "google", unverified+withTOTP, "link_by_login: true")
	user := s.SignUp(t, ada.Email)

	offered := viaProvider(t, s.Client(t).Create("signup"), provider, "idp", ada).Expect("identify").
		ExpectData("type", "account_linking_identification_data").ExpectData("options.0.masked_display_name", "a**@example.com")
	secondFactor := offered.Input(J{"index": 0}).Expect("authenticate").Password("wrong").Refused("InvalidCredentials").Password(password)
	viaProvider(t, s.Client(t).Create("login"), provider, "idp", ada).Refused("UserNotFound")
	secondFactor.Input(recoveryCode(user.RecoveryCodes[0])).Expect("finished")

	c := s.Client(t)
	viaProvider(t, c.Create("login"), provider, "idp", ada).Expect("finished")
	if c.User().ID != user.ID {
		t.Error("the provider's account is another user's")
	}
}

func TestLinkingThroughAnotherProvider(t *testing.T) {
	t.Parallel()
	google, github := providertest.Start(t, "google"), providertest.Start(t, "github")
	s := servertest.Start(t, providers(google.YAML("google"), github.YAML("github", "link_by_login: true")))
	stranger := providertest.Person{Subject: "2", Email: sam, Verified: true}
	for _, person := range []providertest.Person{ada, stranger} {
		viaProvider(t, s.Client(t).Create("signup"), google, "google", person).Expect("finished")
	}

	c := s.Client(t)
	away := viaProvider(t, c.Create("signup"), github, "github", ada).ExpectData("options.0.alias", "google").
		Input(J{"index": 0, "redirect_uri": backToUI})
	away.Input(J{"query": callback(t, away, google, stranger).Encode()}).Refused("AuthenticationFlowDifferentUserID").
		Input(J{"query": callback(t, away, google, ada).Encode()}).Expect("finished")
	expectCount(t, "identities", len(c.User().Identities), 2)
}
