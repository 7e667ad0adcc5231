package handlers_test

import (
	"encoding/base32"
	"slices"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/internal/account"
	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

// These tests hold every way in to the same rules. A new surface is one more door in surfaces_doors_test.go.

// rate_limits.disabled lifts what is counted per IP, and the cooldown between codes. It leaves the budgets.
const everyAPI = `
apis:
  challenge: {enabled: true, login_url: "https://ui.example.com/login", consent_url: "https://ui.example.com/consent"}
  token: {enabled: true, client_id: app}
  factors: {enabled: true}
oauth: {clients: [{client_id: app, redirect_uris: ["` + apptest.RedirectURI + `"]}]}
authentication: {identities: [login_id, passkey], primary_authenticators: [password, oob_otp_email, passkey]}
rate_limits: {disabled: true}
`

// world is a server, as one test sees it.
type world struct {
	*servertest.Server
	t *testing.T
}

// member is a user, and what they know and have.
type member struct {
	id, address, totpSecret string
	passkey                 *servertest.Passkey
}

// newMember makes a user with the kind of password that a door takes.
func (w world) newMember(d door) *member {
	w.t.Helper()
	m := &member{address: newAddress()}
	accounts := w.Tenant("default").Accounts
	if d.prehashed {
		d.open(w).signUp(m.address)
	} else if _, err := accounts.Create(w.t.Context(), account.NewUser{
		Patch:    account.Patch{Email: account.To(m.address), EmailVerified: account.To(true)},
		Password: account.Password{Text: servertest.Password},
	}, account.Operator{}); err != nil {
		w.t.Fatal(err)
	}
	user, err := accounts.Find(w.t.Context(), m.address)
	if err != nil {
		w.t.Fatal(err)
	}
	m.id = user.ID
	return m
}

func newAddress() string {
	return "user-" + crypto.Digits([32]byte(crypto.Random(32)), 9) + "@example.com"
}

func (w world) giveTOTP(m *member) {
	w.t.Helper()
	top, secret := w.Tenant("default"), crypto.Random(20)
	m.totpSecret = base32.StdEncoding.EncodeToString(secret)
	app := &store.Authenticator{Method: store.SecondaryTOTP, TOTP: &store.TOTP{Secret: top.Keys.Encrypt(crypto.TOTPSecret, secret)}}
	if _, err := top.Store.UpdateUser(w.t.Context(), m.id, func(user *store.User) error {
		top.Flows.Enrol(user, app)
		return nil
	}); err != nil {
		w.t.Fatal(err)
	}
}

func (w world) expect(got, want verdict) {
	w.t.Helper()
	if got != want {
		w.t.Fatalf("got %q, want %q", got, want)
	}
}

// firstFactors are the ways to begin that a second factor has to follow.
var firstFactors = map[string]func(world, visitor, *member) verdict{
	"password": func(_ world, v visitor, m *member) verdict { return v.password(m.address, servertest.Password) },
	"emailed code": func(w world, v visitor, m *member) verdict {
		v.askForCode(m.address)
		return v.code(w.Code(w.t, m.address))
	},
}

func TestEverySurfaceKeepsTheRules(t *testing.T) {
	t.Parallel()
	for _, rule := range []struct {
		name, settings string
		check          func(world, door)
	}{
		{"an enrolled second factor is demanded", "", demandsSecondFactor},
		{"a disabled user is refused", "", refusesDisabledUser},
		{"closed signup stays closed", "authentication: {public_signup_disabled: true}", keepsSignupClosed},
		{"open signup is open where it is offered", "", signsUpIfOffered},
		{"wrong guesses draw on one budget", fiveGuesses, sharesBudgets},
	} {
		t.Run(rule.name, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, everyAPI+rule.settings)
			for _, d := range doors {
				t.Run(d.name, func(t *testing.T) { rule.check(world{s, t}, d) })
			}
		})
	}
}

func demandsSecondFactor(w world, d door) {
	for _, begin := range firstFactors {
		m := w.newMember(d)
		w.expect(begin(w, d.open(w), m), signedInAs(m.id))

		w.giveTOTP(m)
		v := d.open(w)
		w.expect(begin(w, v, m), secondFactorDue)
		w.expect(v.totp(w.TOTPAt(m.totpSecret, time.Hour)), wrong)
		w.expect(v.totp(w.TOTP(m.totpSecret)), signedInAs(m.id))
	}
}

func refusesDisabledUser(w world, d door) {
	m, halfway := w.newMember(d), w.newMember(d)
	m.passkey = w.Client(w.t).NewPasskey()
	openFlowAPI(w).(enroller).addPasskey(m)
	w.MustRun(w.t, "users", "disable", m.id)
	for _, begin := range firstFactors {
		w.expect(begin(w, d.open(w), m), disabled)
	}
	w.expect(d.open(w).passkey(m.address, m.passkey), disabled)

	w.giveTOTP(halfway)
	v := d.open(w)
	w.expect(v.password(halfway.address, servertest.Password), secondFactorDue)
	w.MustRun(w.t, "users", "disable", halfway.id)
	w.expect(v.totp(w.TOTP(halfway.totpSecret)), over)
}

func keepsSignupClosed(w world, d door) {
	address, want := newAddress(), wrong
	if d.signsUp {
		want = closed
	}
	w.expect(d.open(w).signUp(address), want)
	if _, err := w.Tenant("default").Accounts.Find(w.t.Context(), address); err == nil || w.Mail.Count(address) > 0 {
		w.t.Error("the stranger has an account, or was sent a mail")
	}
}

// signsUpIfOffered shows that what keepsSignupClosed tries would otherwise work.
func signsUpIfOffered(w world, d door) {
	address := newAddress()
	got, want := d.open(w).signUp(address), wrong
	user, err := w.Tenant("default").Accounts.Find(w.t.Context(), address)
	if (err == nil) != d.signsUp {
		w.t.Fatalf("the signup gave %q, and the search for its user %v", got, err)
	}
	if d.signsUp {
		want = signedInAs(user.ID)
	}
	w.expect(got, want)
}

// fiveGuesses is one for each door.
const fiveGuesses = `
rate_limits: {guesses_per_hour: {password: 5, code: 5, second_factor: 5}}
authentication: {rate_limits: {oob_otp: {email: {max_failed_attempts_revoke_otp: 50}}}}
`

// sharesBudgets spends a budget with one wrong guess at each door, and then finds it spent at this one.
func sharesBudgets(w world, d door) {
	exhaust := func(through []door, bad, good string, guess func(v visitor, answer string) verdict) {
		w.t.Helper()
		for i := range doors {
			w.expect(guess(through[i%len(through)].open(w), bad), wrong)
		}
		w.expect(guess(d.open(w), good), limited)
	}

	// The pages ask for no prehashed password, and the doors that prehash for no other.
	m := w.newMember(d)
	asking := slices.DeleteFunc(slices.Clone(doors), func(other door) bool {
		return other.prehashed && !d.prehashed || d.prehashed && other.name == "pages"
	})
	exhaust(asking, "wrong", servertest.Password, func(v visitor, password string) verdict { return v.password(m.address, password) })

	m = w.newMember(d)
	d.open(w).askForCode(m.address)
	code := w.Code(w.t, m.address)
	exhaust(doors, code+"0", code, func(v visitor, code string) verdict {
		v.askForCode(m.address)
		return v.code(code)
	})

	m = w.newMember(d)
	w.giveTOTP(m)
	exhaust(doors, w.TOTPAt(m.totpSecret, time.Hour), w.TOTP(m.totpSecret), func(v visitor, code string) verdict {
		w.expect(firstFactors["emailed code"](w, v, m), secondFactorDue)
		return v.totp(code)
	})
}

func TestPasskeyOfOneSurfaceSignsInThroughAll(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, everyAPI)
	for _, through := range doors {
		if _, enrols := through.open(world{s, t}).(enroller); !enrols {
			continue
		}
		for _, d := range doors {
			t.Run(through.name+" to "+d.name, func(t *testing.T) {
				w := world{s, t}
				m := w.newMember(through)
				m.passkey = s.Client(t).NewPasskey()
				through.open(w).(enroller).addPasskey(m)

				forged := s.Client(t).NewPasskey()
				forged.Credential.ID = m.passkey.Credential.ID
				w.expect(d.open(w).passkey(m.address, forged), wrong)
				w.expect(d.open(w).passkey(m.address, m.passkey), signedInAs(m.id))
			})
		}
	}
}
