package passkey

import (
	"encoding/hex"
	"encoding/json"
	"testing"

	"github.com/descope/virtualwebauthn"

	"authflow/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAPasskeyAnswersOnlyItsChallengeOriginAndUser(t *testing.T) {
	party, challenge := &Party{ID: "example.com", Name: "Example", Origins: []string{"https://example.com"}}, []byte("sixteen bytes or more")
	site := virtualwebauthn.RelyingParty{ID: party.ID, Origin: party.Origins[0]}
	device, key, user := virtualwebauthn.NewAuthenticator(), virtualwebauthn.NewCredential(virtualwebauthn.KeyTypeRSA), &store.User{ID: "jo"}

	creation := must(virtualwebauthn.ParseAttestationOptions(string(must(json.Marshal(party.Creation(challenge, user))))))
	made := json.RawMessage(virtualwebauthn.CreateAttestationResponse(site, device, key, *creation))
	if _, err := party.Register([]byte("another challenge"), made); err == nil {
		t.Error("a passkey was registered for another challenge")
	}
	user.Authenticators = []store.Authenticator{{Passkey: must(party.Register(challenge, made))}}

	const firefox = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/128.0"
	copy(device.Aaguid[:], must(hex.DecodeString("bada5566a7aa401fbd9645619a55120d")))
	branded := json.RawMessage(virtualwebauthn.CreateAttestationResponse(site, device, key, *creation))
	if byDevice, byMaker := Name(made, firefox), Name(branded, firefox); byDevice != "Firefox, Windows" || byMaker != "1Password" {
		t.Errorf("the passkeys are named %q and %q", byDevice, byMaker)
	}

	request := must(virtualwebauthn.ParseAssertionOptions(string(must(json.Marshal(party.Request(challenge, user))))))
	assert := func(at virtualwebauthn.RelyingParty) *Assertion {
		return must(ParseAssertion(json.RawMessage(virtualwebauthn.CreateAssertionResponse(at, device, key, *request))))
	}
	key.Counter = 7
	for name, err := range map[string]error{
		"challenge": party.Verify([]byte("another challenge"), user, assert(site)),
		"origin":    party.Verify(challenge, user, assert(virtualwebauthn.RelyingParty{ID: party.ID, Origin: "https://example.org"})),
		"user":      party.Verify(challenge, &store.User{ID: "sam"}, assert(site)),
	} {
		if err == nil {
			t.Errorf("an assertion passed for another %s", name)
		}
	}
	if err := party.Verify(challenge, user, assert(site)); err != nil || !must(RecordUse(user, assert(site))) {
		t.Fatalf("the right assertion gave %v, or its count was not kept", err)
	}
	if _, err := RecordUse(user, assert(site)); err == nil {
		t.Error("a count that has not risen passed")
	}
}
