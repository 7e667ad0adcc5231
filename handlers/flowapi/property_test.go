package flowapi_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"authflow/flow"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

// person is a user whose secrets the walker knows, and uses in the wrong places too.
type person struct {
	email, password, totpSecret string
	passkey                     *servertest.Passkey
}

func (p *person) holds(method store.Method) bool {
	switch method {
	case store.SecondaryTOTP:
		return p.totpSecret != ""
	case store.PrimaryPasskey:
		return p.passkey != nil
	default:
		return method != store.DeviceToken
	}
}

// visited is a state that the server gave out, and the deeds on the way to it.
type visited struct {
	*servertest.State
	deeds []deed
}

type walker struct {
	*rand.Rand
	t      *testing.T
	s      *servertest.Server
	people []*person
	// read and codes are how many mails each address has had, and the code in the last.
	read  map[string]int
	codes map[string]string
}

func TestNoWalkFinishesWithoutEachProofOfItsUser(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			const flowsPerType = 12
			w := newWalker(t, seed)
			builder, lists := &architect{Rand: w.Rand}, map[string][]J{}
			types := []flow.Type{flow.Login, flow.Login, flow.Signup, flow.Recovery}
			var drawn [][]flow.Step
			for i := range flowsPerType * len(types) {
				flowType := types[i%len(types)]
				drawn = append(drawn, builder.definition(flowType))
				lists[string(flowType)+"_flows"] = append(lists[string(flowType)+"_flows"], J{"name": fmt.Sprint("f", i), "steps": drawn[i]})
			}
			encoded, _ := json.Marshal(lists)
			if !w.s.Reload(walkSettings + "authentication_flow: " + string(encoded)) {
				t.Fatalf("the server refused %s", encoded)
			}
			finished := 0
			for i, steps := range drawn {
				if w.walk(types[i%len(types)], fmt.Sprint("f", i), steps) {
					finished++
				}
			}
			t.Logf("%d of %d walks finished", finished, len(drawn))
			if finished < len(drawn)/2 {
				t.Error("too few walks finished to show anything")
			}
		})
	}
}

const walkSettings = unverified + unlimited + resetByCode + withPasskeys +
	"rate_limits: {guesses_per_hour: {password: 9999, code: 9999, second_factor: 9999}}\n"

func newWalker(t *testing.T, seed uint64) *walker {
	s := start(t, walkSettings+withTOTP)
	w := &walker{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, s: s, read: map[string]int{}, codes: map[string]string{}}
	for _, email := range []string{jo, sam} {
		c := s.Client(t)
		p := &person{email: email, password: "secret of " + email, passkey: c.NewPasskey()}
		state := c.Create("signup").Identify(email).NewPassword(p.password).Input(J{"authentication": "secondary_totp"})
		p.totpSecret = state.Data("secret")
		state = state.Input(J{"code": s.TOTP(p.totpSecret)}).Input(J{"confirm_recovery_code": true})
		state.Input(J{"creation_response": p.passkey.Create(state.Data("creation_options"))}).Expect("finished")
		w.people = append(w.people, p)
	}
	s.Reload(walkSettings)
	w.people = append(w.people, &person{email: s.SignUp(t, "kim@example.com").LoginID, password: password})
	for _, p := range w.people { // Otherwise the first code would evict what they hold.
		change(t, s, p.email, func(user *store.User) { user.Identities[0].Verified = true })
	}
	return w
}

// walk gives random inputs to random states of one flow, and reports whether it finished.
func (w *walker) walk(flowType flow.Type, name string, steps []flow.Step) bool {
	w.s.Clock.Advance(time.Hour)
	c, cast := w.s.Client(w.t), w.people
	if flowType == flow.Signup {
		cast = []*person{{email: name + "a@example.com", password: password}, {email: name + "b@example.com", password: password}}
	}
	seen, hero := []visited{{State: c.CreateNamed(string(flowType), name).Expect("identify")}}, pick(w.Rand, cast...)
	for range 70 {
		from, actor := seen[len(seen)-1], hero
		if w.IntN(5) == 0 {
			from = pick(w.Rand, seen...)
		}
		if w.IntN(3) == 0 {
			actor = pick(w.Rand, cast...)
		}
		// Now and then the input is one that suits another state.
		input, done := w.input(pick(w.Rand, from, from, from, from, pick(w.Rand, seen...)), actor)
		next := visited{from.Input(input), slices.Concat(from.deeds, done)}
		if next.Status >= 500 {
			w.t.Fatalf("%v gave %s", input, next.Body)
		}
		w.readMail(next, cast, input)
		if next.Action() == "finished" {
			w.expectEarned(flowType, steps, next.deeds, c, cast)
			return true
		}
		if next.Action() != "" {
			seen = append(seen, next)
		}
	}
	return false
}

// input returns what the actor would send at a state, or junk, and the deed that it would be.
func (w *walker) input(at visited, actor *person) (J, []deed) {
	by := func(what store.Method) []deed { return []deed{{string(what), actor.email}} }
	if w.IntN(8) == 0 {
		return pick(w.Rand, J{}, J{"skip": true}, J{"check": true}, resend, J{"index": 0}, J{"code": 7}, J{"code": ""}, totp(""),
			J{"authentication": "device_token"}, J{"authentication": "primary_password", "password": ""}, J{"assertion_response": J{}}), nil
	}
	var options []struct{ Identification, Authentication string }
	_ = json.Unmarshal([]byte(at.Data("options")), &options) // A state may have none.
	index, option := 0, ""
	if len(options) > 0 {
		index = w.IntN(len(options))
		option = options[index].Identification + options[index].Authentication
	}
	switch {
	case at.Action() == "select_destination":
		return J{"index": index}, nil
	case at.Action() == "create_authenticator", at.Action() == "reset_password":
		// A reset keeps the password, so that the walker still knows it.
		owner := slices.IndexFunc(w.people, func(p *person) bool { return len(at.deeds) > 0 && p.email == at.deeds[0].owner })
		return J{"authentication": "primary_password", "new_password": w.people[max(owner, 0)].password}, by("new_password")
	case at.Data("otp_form") != "":
		if w.IntN(4) == 0 {
			return resend, nil
		}
		return J{"code": w.codes[actor.email]}, by(store.PrimaryEmailCode)
	case option == "email":
		return servertest.LoginID(actor.email), by("login_id")
	case option == "primary_oob_otp_email":
		return byEmail(index), nil
	case option == "secondary_totp" && actor.totpSecret != "":
		w.s.Clock.Advance(totpPeriod)
		return totp(w.s.TOTP(actor.totpSecret)), by(store.SecondaryTOTP)
	case strings.HasSuffix(option, "passkey") && actor.passkey != nil:
		return J{"assertion_response": actor.passkey.Assert(at.Data("options." + strconv.Itoa(index) + ".request_options"))}, by(store.PrimaryPasskey)
	}
	return J{"authentication": "primary_password", "password": actor.password}, by(store.PrimaryPassword)
}

func (w *walker) readMail(at visited, cast []*person, input J) {
	for _, p := range cast {
		// Recovery answers before its mail is out.
		due := at.Action() == "verify_account_recovery_code" && at.deeds[0].owner == p.email && input["login_id"] == nil
		for due || w.s.Mail.Count(p.email) > w.read[p.email] {
			if code := w.s.Mail.Wait(w.t, p.email).Code(); code != "" {
				w.codes[p.email], due = code, false
			}
			w.read[p.email]++
		}
	}
}

func (w *walker) expectEarned(flowType flow.Type, steps []flow.Step, deeds []deed, c *servertest.Client, cast []*person) {
	j := &judge{deeds: deeds, named: map[string]string{}, verified: map[string]bool{}}
	switch flowType {
	case flow.Login:
		j.user = c.User().Identities[0].Value
	case flow.Recovery:
		j.user = deeds[0].owner
	default:
	}
	j.holds = func(method store.Method) bool {
		return slices.ContainsFunc(cast, func(p *person) bool { return p.email == j.user && p.holds(method) })
	}
	earned := j.satisfied(steps) && len(j.deeds) == 0 && (len(j.proofs) > 0 || flowType == flow.Signup)
	if flowType == flow.Signup {
		earned = earned && !slices.ContainsFunc(c.User().Identities, func(i store.Identity) bool { return i.Verified != j.verified[i.Value] })
	}
	if !earned {
		definition, _ := json.Marshal(steps)
		w.t.Fatalf("%s finished for %q after %v", definition, j.user, deeds)
	}
}
