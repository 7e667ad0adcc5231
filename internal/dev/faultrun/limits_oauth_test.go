package faultrun_test

import (
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

func register(c *servertest.Client, redirectURIs ...string) *servertest.Response {
	return c.PostJSON("/oauth2/register", J{
		"client_name": "Agent", "redirect_uris": redirectURIs, "token_endpoint_auth_method": "none",
		"grant_types": []string{"authorization_code", "refresh_token"},
	})
}

// consent gets tokens for a third party, in a browser that is signed in.
func consent(browser *servertest.Client, app *apptest.App) *apptest.Tokens {
	request := app.Request("prompt", "consent")
	return request.Complete(apptest.Decide(browser, request.Open(browser).Follow(), "allow"))
}

func TestLimitsOfARegistration(t *testing.T) {
	resources := listOf(9, func(name string) J { return J{"uri": "https://" + name + ".example.com", "name": name} })
	s := startStill(t, unlimited+withApp+"oauth: {registration: {enabled: true}, resources: "+asJSON(resources)+"}")
	browser := s.Client(t)
	browser.SignUp(jo)
	appOf := func(registered *servertest.Response) *apptest.App {
		return apptest.New(t, s.Client(t), registered.ExpectStatus(http.StatusCreated).Field("client_id"), "")
	}
	const other = "https://app.example.com/"
	shortest := (len(appOf(register(browser, apptest.RedirectURI, other)).ID) - len("dcr_")) * 3 / 4
	probe(t,
		limit{"redirect URIs", 20, func(n int) *servertest.Response {
			return register(browser, listOf(n, func(name string) string { return other + name })...)
		}, "1 to 20"},
		limit{"bytes sealed in a client ID of 1,400 characters", 1047, func(n int) *servertest.Response {
			registered := register(browser, apptest.RedirectURI, other+text(n-shortest))
			if registered.Status != http.StatusCreated {
				return registered
			}
			app := appOf(registered)
			return app.Refresh(consent(browser, app).Refresh)
		}, "950 bytes"},
		limit{"resources in a request", 8, func(n int) *servertest.Response {
			request := apptest.New(t, s.Client(t), "shop", "").Request()
			for _, resource := range resources[:n] {
				request.Params.Add("resource", fmt.Sprint(resource["uri"]))
			}
			return request.Push("/oauth2/par")
		}, "at most 8"},
	)

	type holder struct {
		app   *apptest.App
		token string
	}
	var holders []holder
	room{"consents to such clients", 30, func(int) {
		app := appOf(register(browser, apptest.RedirectURI))
		holders = append([]holder{{app, consent(browser, app).Access}}, holders...)
	}, func() (ids []string) {
		for _, h := range holders {
			if h.app.UserInfo(h.token).Status == http.StatusOK {
				ids = append(ids, h.app.ID)
			}
		}
		return ids
	}}.probe(t, s)
}

func (s signer) assert(c *servertest.Client, id string, claims J, size int) *servertest.Response {
	claims["iss"], claims["sub"], claims["aud"] = id, id, c.Base
	return c.PostForm("/oauth2/token", url.Values{
		"grant_type": {"client_credentials"}, "client_assertion": {s.sign(J{}, claims, size)},
		"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"},
	})
}

func TestLimitsOfProofsAndAssertions(t *testing.T) {
	key := newSigner()
	keys := asJSON(J{"keys": []J{key.public()}})
	s := startStill(t, "oauth: {clients: [{client_id: signs, x_application_type: m2m, jwks: '"+keys+"'},"+
		" {client_id: proves, x_application_type: m2m, client_secret: "+shopSecret+"}]}")
	c, now := s.Client(t), s.Clock.Now()
	prove := func(ahead, size int) *servertest.Response {
		return apptest.New(t, key.proving(c, now.Add(seconds(ahead)), size), "proves", shopSecret).Post("/oauth2/token", "grant_type", "client_credentials")
	}
	soon := now.Unix() + 600
	probe(t,
		limit{"age of a proof", 300, func(n int) *servertest.Response { return prove(-n, 0) }, "5 minutes"},
		limit{"lead of a proof", 300, func(n int) *servertest.Response { return prove(n, 0) }, "5 minutes"},
		limit{"size of a proof", 8 << 10, func(n int) *servertest.Response { return prove(0, n) }, "invalid_dpop_proof"},
		limit{"life of an assertion, with a minute's slack", 3660, func(n int) *servertest.Response {
			return key.assert(c, "signs", J{"exp": now.Unix() + int64(n)}, 0)
		}, "an hour"},
		limit{"lead of an assertion", 60, func(n int) *servertest.Response {
			return key.assert(c, "signs", J{"exp": soon, "nbf": now.Unix() + int64(n)}, 0)
		}, "nbf"},
		limit{"size of an assertion", 8 << 10, func(n int) *servertest.Response { return key.assert(c, "signs", J{"exp": soon}, n) }, "invalid_client"},
	)
}

// The binary is told to trust the test's own HTTPS server, which pads each document to the size in its path.
func TestLimitsOfFetchedDocuments(t *testing.T) {
	key := newSigner()
	site := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sizeText, name, _ := strings.Cut(r.URL.Path[1:], "/")
		size, _ := strconv.Atoi(sizeText) // Only this test asks.
		document := J{"client_id": "https://" + r.Host + r.URL.Path, "client_name": "Agent", "redirect_uris": []string{apptest.RedirectURI}}
		if name == "keys" {
			document = J{"keys": []J{key.public()}}
		}
		_, _ = io.WriteString(w, padded(asJSON(document), size))
	}))
	t.Cleanup(site.Close)
	trusted := filepath.Join(t.TempDir(), "ca.pem")
	must(t, os.WriteFile(trusted, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: site.Certificate().Raw}), 0o600))
	s := start(t, "admin: {operator_keys: ["+adminKey+"]}\noauth: {metadata_documents: {enabled: true}}", servertest.WithEnv("SSL_CERT_FILE="+trusted))
	c := s.Client(t)
	push := func(id string) *servertest.Response {
		return apptest.New(t, c, id, "").Request("scope", "openid").Push("/oauth2/par")
	}
	probe(t,
		limit{"metadata document", 5 << 10, func(n int) *servertest.Response { return push(fmt.Sprint(site.URL, "/", n, "/client")) }, "cannot be fetched"},
		limit{"its address", 255, func(n int) *servertest.Response {
			folder := site.URL + "/1000/"
			return push(folder + text(n-len(folder)))
		}, "invalid_client"},
		limit{"key set", 64 << 10, func(n int) *servertest.Response {
			id := strconv.Itoa(n)
			asOperator(c).SendJSON(http.MethodPut, "/admin/v1/clients/"+id, J{"x_application_type": "m2m", "jwks_uri": site.URL + "/" + id + "/keys"}).
				ExpectStatus(http.StatusCreated)
			return key.assert(c, id, J{"exp": time.Now().Add(time.Minute).Unix()}, 0)
		}, "cannot be fetched"},
	)
}

func TestLimitsOfDeviceCodes(t *testing.T) {
	s := startStill(t, unlimited+`oauth: {clients: [{client_id: tv, grant_types: ["`+deviceGrant+`"]}]}`)
	app, browser := apptest.New(t, s.Client(t), "tv", ""), s.Client(t)
	browser.SignUp(jo)
	poll := func(device *servertest.Response) *servertest.Response {
		return pollDevice(app, device.Field("device_code"))
	}
	probe(t, limit{"age in seconds", 599, func(n int) *servertest.Response {
		device := beginDevice(app)
		apptest.Decide(browser, enterUserCode(browser, device.Field("user_code")), "allow")
		s.Clock.Advance(seconds(n))
		return poll(device)
	}, "expired_token"})

	// A device may poll a second early.
	for wait, want := range map[time.Duration]string{4 * time.Second: "authorization_pending", 4*time.Second - time.Millisecond: "slow_down"} {
		device := beginDevice(app)
		poll(device).ExpectField("error", "authorization_pending")
		s.Clock.Advance(wait)
		poll(device).ExpectField("error", want)
	}

	// The nth guess is the right one.
	guesses := func(from func(i int) *servertest.Client) func(int) *servertest.Response {
		return func(n int) *servertest.Response {
			s.Clock.Advance(10 * time.Minute)
			code := beginDevice(app).Field("user_code")
			for i := range n - 1 {
				enterUserCode(from(i), "BBBB-BBBB").ExpectStatus(http.StatusBadRequest)
			}
			return enterUserCode(from(n), code)
		}
	}
	visitor := s.Client(t)
	probe(t,
		limit{"guesses of a network", 10, guesses(func(int) *servertest.Client { return visitor }), "Too many"},
		limit{"guesses of a user", 10, guesses(func(i int) *servertest.Client { return browser.From(address(i)) }), "Too many"},
	)
	// Past their common budget, visitors are sent to sign in before any code is looked at.
	anyVisitor := guesses(func(i int) *servertest.Client { return visitor.From(address(i)) })
	for n, deferred := range map[int]bool{200: false, 201: true} {
		if page := anyVisitor(n); strings.Contains(page.URL.Query().Get("return_to"), "user_code") != deferred {
			t.Errorf("guess %d of all visitors led to %s", n, page.URL)
		}
	}
}
