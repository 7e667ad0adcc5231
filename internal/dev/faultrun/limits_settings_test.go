package faultrun_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/hooktest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	settingsPath = "/admin/v1/settings"
	tenantKey    = "a-public-key-of-a-tenant-0123456789"
)

func TestLimitsOfManagedSettings(t *testing.T) {
	hooks := startReceiver(t)
	s := startStill(t, "tenants: [{id: acme, admin: {api_keys: ["+tenantKey+"]}}]")
	operator, acme := asOperator(s.Client(t)), s.Client(t).In("acme").With("Authorization", "Bearer "+tenantKey)
	set := func(key string, value any) *servertest.Response {
		defer acme.SendJSON(http.MethodPatch, settingsPath, J{key: nil})
		return acme.SendJSON(http.MethodPatch, settingsPath, J{key: value})
	}
	list := func(key string, most int, item func(name string) J) limit {
		return limit{key, most, func(n int) *servertest.Response { return set(key, listOf(n, item)) }, fmt.Sprint("more than ", most)}
	}
	identify := func() J { return J{"type": "identify", "one_of": []J{{"identification": "email"}}} }
	probe(t,
		limit{"body", 1 << 20, func(n int) *servertest.Response {
			return acme.Send(http.MethodPatch, settingsPath, "application/json", padded("{}", n))
		}, "1024 KiB"},
		limit{"logo", 256 << 10, func(n int) *servertest.Response {
			const image = `<svg xmlns="http://www.w3.org/2000/svg"/>`
			return set("branding.logo", "data:image/svg+xml;base64,"+base64.StdEncoding.EncodeToString([]byte(image+strings.Repeat(" ", n-len(image)))))
		}, "256 KiB"},
		list("webhooks", 20, func(name string) J { return J{"url": hooks.url + "/" + name, "events": []string{"token.reused"}} }),
		list("identity.oauth.providers", 50, func(name string) J {
			return J{"type": "github", "alias": name, "client_id": name, "client_secret": name}
		}),
		list("oauth.resources", 100, func(name string) J { return J{"uri": "urn:example:" + name, "name": name} }),
		list("oauth.clients", 1000, func(name string) J {
			return J{"client_id": name, "x_application_type": "spa", "redirect_uris": []string{apptest.RedirectURI}}
		}),
		list("authentication_flow.signup_flows", 10, func(name string) J { return J{"name": name, "steps": []J{identify()}} }),
		limit{"keys of one type of flow", 300, func(n int) *servertest.Response {
			// The list, the flow and its first step have six keys, and each further step has four, or five with a name.
			steps := []J{identify()}
			for i := range (n - 6) / 4 {
				steps = append(steps, J{"type": "fill_in_user_profile", "user_profile": []J{{"pointer": "/name", "required": true}}})
				if i < (n-6)%4 {
					steps[i+1]["name"] = fmt.Sprint("step", i)
				}
			}
			return set("authentication_flow.signup_flows", []J{{"name": "long", "steps": steps}})
		}, "more than 300"},
		limit{"admin keys", 100, counting(func(n int) *servertest.Response {
			return acme.SendJSON(http.MethodPut, fmt.Sprint("/admin/v1/keys/k", n), J{})
		}), "more than 100"},
		limit{"client ID", 255, func(n int) *servertest.Response {
			return acme.SendJSON(http.MethodPut, "/admin/v1/clients/"+text(n), J{"x_application_type": "m2m"})
		}, "255"},
		limit{"tenant ID", 64, func(n int) *servertest.Response {
			return operator.SendJSON(http.MethodPut, "/admin/v1/tenants/"+text(n), J{})
		}, "at most 64"},
	)

	name := func(id string, n int) *servertest.Response {
		return acme.SendJSON(http.MethodPut, "/admin/v1/clients/"+id, J{"x_application_type": "spa", "name": text(n), "redirect_uris": []string{apptest.RedirectURI}})
	}
	for id, n := range map[string]int{"first": 900_000, "second": 900_000, "last": 1} {
		name(id, n).ExpectStatus(http.StatusCreated)
	}
	stored, err := os.Stat(filepath.Join(s.DataDir, "settings", "acme.json"))
	must(t, err)
	probe(t, limit{"document", 2 << 20, func(n int) *servertest.Response { return name("last", 1+n-int(stored.Size())) }, "2 MiB"})
}

// counting makes a limit's try of an addition: it adds until there have been n, and gives the last answer.
func counting(add func(n int) *servertest.Response) func(int) *servertest.Response {
	added := 0
	return func(n int) (last *servertest.Response) {
		for added < n {
			added++
			if last = add(added); last.Status >= http.StatusMultipleChoices {
				break
			}
		}
		return last
	}
}

func TestLimitsOfAnInvitation(t *testing.T) {
	s := startStill(t, unlimited)
	invite := func(fields J) *servertest.Response {
		return asOperator(s.Client(t)).PostJSON("/admin/v1/invitations", fields)
	}
	const day = 24 * 60 * 60
	probe(t,
		limit{"expires_in", 30 * day, func(n int) *servertest.Response { return invite(J{"expires_in": n}) }, "30 days"},
		limit{"age in seconds", 7*day - 1, func(n int) *servertest.Response {
			code := servertest.CodeIn(invite(J{}).Field("url"))
			s.Clock.Advance(time.Duration(n) * time.Second)
			return apptest.Flow(s.Client(t), "signup", "x_invitation="+code).Response
		}, "expired"},
		limit{"groups, each of the longest name", 100, func(n int) *servertest.Response {
			made := invite(J{"groups": listOf(n, func(name string) string { return name + text(128-len(name)) })})
			if made.Status != http.StatusCreated {
				return made
			}
			return apptest.Flow(s.Client(t), "signup", "x_invitation="+servertest.CodeIn(made.Field("url"))).
				Identify(jo).CodeSentTo(jo).NewPassword(password).Expect("finished").Response
		}, "group"},
	)
}

func TestLimitsOfAHooksAnswer(t *testing.T) {
	hook := hooktest.Start(t)
	s := startStill(t, unverified+withApp+hook.YAML("user.pre_create", "oidc.jwt.pre_create"))
	browser, app := s.Client(t), apptest.New(t, s.Client(t), "shop", "")
	browser.SignUp(jo)
	signUps := 0
	signUp := func(answer string) *servertest.Response {
		hook.Answer("user.pre_create", answer)
		signUps++
		return s.Client(t).Create("signup").Identify(fmt.Sprintf("u%d@example.com", signUps)).NewPassword(password).Response
	}
	mutate := func(user string) *servertest.Response {
		return signUp(`{"is_allowed": true, "mutations": {"user": {` + user + `}}}`)
	}
	setCustom := func(count, size int) *servertest.Response {
		attributes := J{}
		for i := range count {
			attributes[fmt.Sprintf("a%02d", i)] = text((size+i)/count - len(`a00""`))
		}
		return mutate(`"custom_attributes": ` + asJSON(attributes))
	}
	probe(t,
		limit{"answer", 64 << 10, func(n int) *servertest.Response { return signUp(padded(hooktest.Allow, n)) }, "HookInvalidResponse"},
		limit{"group name", 128, func(n int) *servertest.Response { return mutate(`"groups": ["` + text(n) + `"]`) }, "HookInvalidResponse"},
		limit{"custom attribute", 1024, func(n int) *servertest.Response { return setCustom(1, n+len("a00")) }, "HookInvalidResponse"},
		limit{"number of custom attributes", 64, func(n int) *servertest.Response { return setCustom(n, 10*n) }, "HookInvalidResponse"},
		limit{"custom attributes together", 32 << 10, func(n int) *servertest.Response {
			return setCustom(64, n)
		}, "HookInvalidResponse"},
		limit{"claims of an access token", 5600, func(n int) *servertest.Response {
			hook.AnswerWith("oidc.jwt.pre_create", func(call hooktest.Call) string {
				claims := strings.TrimSuffix(call.Field("payload.jwt.payload"), "}") + `,"x":"`
				return `{"is_allowed": true, "mutations": {"jwt": {"payload": ` + claims + text(n-len(claims+`"}`)) + `"}}}}`
			})
			request := app.Request()
			answer := request.Redeem(request.Code(request.Open(browser)))
			if answer.Status != http.StatusOK {
				return answer
			}
			return app.UserInfo(answer.Field("access_token"))
		}, "server_error"},
	)
}
