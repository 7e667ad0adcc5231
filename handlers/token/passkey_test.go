package token_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
)

func TestPasskeyAsDocumented(t *testing.T) {
	for name, yaml := range map[string]string{
		"alone":              withPasskeys,
		"as identity only":   "authentication: {identities: [login_id, passkey]}",
		"after the login ID": "authentication: {primary_authenticators: [password, passkey]}",
	} {
		t.Run(name, func(t *testing.T) {
			a := start(t, yaml)
			id, key := a.user(jo), a.NewPasskey()
			tokens := a.password(jo, password).tokens()

			offer := a.as(tokens).initialize(J{"factorType": "passkey"}).ok()
			if offer.option("rp.id") != "localhost" || offer.option("user.name") != jo {
				t.Errorf("the creation options are %s", offer.Body)
			}
			registered := a.as(tokens).register(J{"factorType": "passkey", "value": string(key.Create(offer.Field("options")))}).ok()
			methodID := registered.ExpectField("access_token", "").Field("methodId")
			a.refresh(tokens).ok()

			issued := a.issue(J{"methodId": methodID, "type": "passkey"}).ok()
			if issued.option("allowCredentials.0.id") != methodID || issued.option("rpId") != "localhost" || issued.option("timeout") != "300000" {
				t.Errorf("the request options are %s", issued.Body)
			}
			answer := a.grant(J{"grant_type": "passkey", "credential": string(key.Assert(issued.Field("options")))})
			answer.ExpectField("token_type", "bearer")
			if amr := apptest.Claim(answer.signsIn(id).ID, "amr"); !strings.Contains(amr, "x_primary_passkey") {
				t.Errorf("amr is %s", amr)
			}

			// With no methodId any passkey may answer, and its response need not be put in a string.
			open := a.issue(J{"type": "passkey"}).ok().Field("options")
			a.grant(J{"grant_type": "passkey", "credential": key.Assert(open)}).signsIn(id)
		})
	}
}

func TestPasskeyChallengeWorksOnce(t *testing.T) {
	a := start(t, withPasskeys)
	a.user(jo)
	key, methodID := a.addPasskey(jo)
	body := a.assertion(key, methodID)
	a.once(body)

	a.s.Restart()
	a.s.Clock.Advance(5 * time.Minute)
	a.elsewhere().grant(body).denied("invalid_credentials")
}

func TestPasskeyChallengeExpires(t *testing.T) {
	a := start(t, withPasskeys)
	id := a.user(jo)
	key, methodID := a.addPasskey(jo)
	prompt, late := a.assertion(key, methodID), a.assertion(key, methodID)
	own := a.as(a.password(jo, password).tokens())
	creation := a.NewPasskey().Create(own.initialize(J{"factorType": "passkey"}).Field("options"))

	a.s.Clock.Advance(5 * time.Minute)
	a.grant(prompt).signsIn(id)
	a.s.Clock.Advance(time.Minute)
	a.grant(late).denied("invalid_credentials")
	own.register(J{"factorType": "passkey", "value": string(creation)}).denied("invalid_credentials")
}

func TestPasskeyChallengeIsBound(t *testing.T) {
	a := start(t, withPasskeys+"tenants: [{id: acme}]")
	const sam = "sam@example.com"
	a.user(jo)
	a.user(sam)
	key, methodID := a.addPasskey(jo)
	_, samsMethodID := a.addPasskey(sam)
	own, sams := a.as(a.password(jo, password).tokens()), a.as(a.password(sam, password).tokens())

	request, creation := a.issue(J{"type": "passkey", "methodId": methodID}).ok(), own.initialize(J{"factorType": "passkey"}).ok()
	with := func(options answer, challenge string) string {
		return strings.Replace(options.Field("options"), options.option("challenge"), challenge, 1)
	}
	prolonged, _ := base64.RawURLEncoding.DecodeString(request.option("challenge"))
	prolonged[21]++

	for name, challenge := range map[string]string{
		"for another user's passkey": a.issue(J{"type": "passkey", "methodId": samsMethodID}).ok().option("challenge"),
		"for a registration":         creation.option("challenge"),
		"of another tenant":          api{a.In("acme"), t, a.s}.issue(J{"type": "passkey"}).ok().option("challenge"),
		"of the flow API":            a.Create("login").Data("options.1.request_options.publicKey.challenge"),
		"with a later expiry":        base64.RawURLEncoding.EncodeToString(prolonged),
		"made up":                    "hYZtLNT9SIgZqPnKfbnQX3nCJ7NavTT_S6oC9XREYv0F",
	} {
		t.Log("a challenge", name)
		a.grant(J{"grant_type": "passkey", "credential": string(key.Assert(with(request, challenge)))}).denied("invalid_credentials")
	}

	register := func(by api, options string) answer {
		return by.register(J{"factorType": "passkey", "value": string(a.NewPasskey().Create(options))})
	}
	register(own, with(creation, request.option("challenge"))).denied("invalid_credentials")
	register(sams, creation.Field("options")).denied("invalid_credentials")
	register(own, creation.Field("options")).ok()
	register(own, creation.Field("options")).denied("invalid_credentials")
}

func TestPasskeyRefusals(t *testing.T) {
	a := start(t, withPasskeys)
	a.user(jo)
	key, methodID := a.addPasskey(jo)

	a.issue(J{"type": "passkey", "methodId": "webauthn-registration-test"}).rejected("invalid_request", "there is no passkey with this ID")
	a.grant(J{"grant_type": "passkey", "credential": "not JSON"}).rejected("invalid_request", "the passkey's response is not a JSON object")
	a.grant(J{"grant_type": "passkey", "credential": `{"response": {"clientDataJSON": "bm8"}}`}).denied("invalid_credentials")
	a.grant(a.assertion(a.NewPasskey(), "")).denied("invalid_credentials")

	forged := a.NewPasskey()
	forged.Credential.ID = key.Credential.ID
	a.grant(a.assertion(forged, methodID)).denied("invalid_credentials")
	phished := *key
	phished.Party.Origin = "https://login.example.net"
	a.grant(a.assertion(&phished, methodID)).denied("invalid_credentials")

	a.as(a.password(jo, password).tokens()).register(J{"factorType": "passkey", "value": "{}"}).ExpectStatus(http.StatusBadRequest)
	a.s.MustRun(t, "users", "disable", jo)
	a.grant(a.assertion(key, methodID)).denied("access_denied")
}
