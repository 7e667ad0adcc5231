package oidc_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/proxytest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/store"
)

const guardPage, deploymentPage = "../../docs/guides/forward-auth.md", "../../docs/guides/deployment.md"

func TestEveryProxyBlockOfTheManualIsRun(t *testing.T) {
	t.Parallel()
	pages, err := filepath.Glob("../../docs/*/*.md")
	must(t, err)
	for _, page := range append(pages, "../../README.md") {
		equal(t, "the blocks in "+page, len(proxytest.Blocks(t, page)), map[string]int{guardPage: 4, deploymentPage: 2}[page])
	}
}

// guard puts a block before a site that answers with the identity headers it gets, and returns a page's address.
func (s *site) guard(block proxytest.Block, oldNew ...string) string {
	wiki := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // Answering first would reset the connection under the proxy.
		seen := map[string]string{}
		for name, values := range r.Header {
			if value := strings.Join(values, "|"); strings.HasPrefix(name, "Remote") && value != "" {
				seen[name] = value
			}
		}
		_ = json.NewEncoder(w).Encode(seen)
	}))
	s.t.Cleanup(wiki.Close)
	proxy := proxytest.New(s.t)
	proxy.Run(block, append(oldNew, "127.0.0.1:8080", s.Addr, "127.0.0.1:3000", wiki.Listener.Addr().String())...)
	return proxy.Origin + "/wiki/a%20b?q=1&r=jo+shop"
}

// forging returns a visitor who sends every header that forward-auth sets, also as CGI would misread it.
func (s *site) forging(visitor *servertest.Client) *servertest.Client {
	for name := range s.browser.Get("/forward-auth").ExpectStatus(http.StatusOK).Header {
		if strings.HasPrefix(name, "Remote-") {
			visitor = visitor.With(name, "4").With(strings.Replace(name, "-", "_", 1), "4")
		}
	}
	return visitor.With("Accept", "text/html")
}

func TestTheManualsBlocksGuardASite(t *testing.T) {
	t.Parallel()
	blocks := proxytest.Blocks(t, guardPage)
	nginx, caddy, nginxLines, openCaddy := blocks[0], blocks[1], blocks[2], blocks[3]
	openNginx := nginx
	openNginx.Text = strings.Replace(nginx.Text, "internal;\n", "internal;\n"+nginxLines.Text, 1)
	for name, block := range map[string]proxytest.Block{
		"nginx": nginx, "Caddy": caddy, "nginx with preflights": openNginx, "Caddy with preflights": openCaddy,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, "")
			page := s.guard(block)
			s.checkPreflight(page, strings.HasSuffix(name, "preflights"))
			s.checkGuard(page, block.Language == proxytest.Nginx)
		})
	}
}

func (s *site) checkPreflight(page string, passes bool) {
	stranger := s.forging(s.Client(s.t)).With("Origin", "https://app.example.com")
	asking := stranger.With("Access-Control-Request-Method", "PUT")
	answer := asking.Send(http.MethodOptions, page, "", "")
	equal(s.t, "a preflight reaches the site, with no identity", answer.Body == "{}\n", passes)
	for _, other := range []*servertest.Response{asking.Get(page), stranger.Send(http.MethodOptions, page, "", "")} {
		equal(s.t, "what is no preflight reaches the site", other.Status == http.StatusOK, false)
	}
}

func (s *site) checkGuard(page string, renews bool) {
	t, browser := s.t, s.forging(s.Client(s.t))
	identity := fmt.Sprintf(`{"Remote-Acr":"2","Remote-Email":%q,"Remote-User":%q}`+"\n", jo, s.user.ID)

	login := browser.Get(page).ExpectStatus(http.StatusFound).Location()
	equal(t, "the page to return to", login.Query().Get("return_to"), page)
	browser.LogIn(jo).Expect("finished")
	equal(t, "where the login page leads once signed in", apptest.Destination(browser.Get(login.String())), page)
	for _, query := range []string{"", "&group=7&groups=x", "&q=100%&a;b", "&long=" + strings.Repeat("x", 7000)} {
		equal(t, "the page", browser.Get(page+query).ExpectStatus(http.StatusOK).Body, identity)
	}
	equal(t, "the answer to a form", browser.PostForm(page, apptest.Params("text", strings.Repeat("x", 100<<10))).Body, identity)

	// As many groups as a user can have, each as long as can be once it is escaped.
	s.changeUser(func(user *store.User) {
		for i := range 100 {
			user.Groups = append(user.Groups, fmt.Sprintf("%02d%s", i, strings.Repeat("研", 42)))
		}
	})
	s.Clock.Advance(48 * time.Hour)
	answer := browser.Get(page).ExpectStatus(http.StatusOK)
	equal(t, "the groups", len(strings.Split(answer.Field("Remote-Groups"), ",")), 100)
	equal(t, "the cookie is renewed", answer.Cookie("session") != nil, renews)
	tokens := s.web.SignIn(browser)
	s.withBearer(tokens.Access).Get(page).ExpectField("Remote-User", s.user.ID).ExpectField("Remote-Client", "web")

	endSession(s.Client(t), "id_token_hint", tokens.ID)
	browser.Get(page).ExpectStatus(http.StatusFound)
	s.withBearer(tokens.Access).With("Accept", "text/html").Get(page).ExpectStatus(http.StatusFound)
}

func TestRealProxiesCarryADemandAndTheVisitorsQuery(t *testing.T) {
	t.Parallel()
	s := start(t, "")
	s.changeUser(func(user *store.User) { user.Groups = []string{"ops"} })
	blocks := proxytest.Blocks(t, guardPage)
	for block, written := range map[proxytest.Block]string{blocks[0]: "/forward-auth", blocks[1]: "/forward-auth?"} {
		for query, status := range map[string]int{"": 200, "?group=ops": 200, "?group=admins": 403, "?groups=ops": 403} {
			page, _, _ := strings.Cut(s.guard(block, written, "/forward-auth"+query), "?")
			equal(t, block.Language+" with "+query, s.browser.Get(page+"?page=2&q=a%2fb+100%;[x]").Status, status)
			if status != http.StatusOK {
				equal(t, block.Language+" with a visitor's "+query, s.browser.Get(page+query).Status, status)
			}
		}
	}
}

// behind starts a server whose public origin is a proxy with that block, and returns a browser that only knows the proxy.
func behind(t *testing.T, block proxytest.Block, oldNew ...string) (*site, *http.Client) {
	proxy := proxytest.New(t)
	s := start(t, fmt.Sprintf(`
http: {public_origin: %q}
authentication: {primary_authenticators: [password, oob_otp_email]}
authenticator: {oob_otp: {email: {email_otp_mode: login_link}}}`, proxy.Origin))
	proxy.Run(block, append(oldNew, "127.0.0.1:8080", s.Addr)...)
	wire := &http.Transport{}
	t.Cleanup(wire.CloseIdleConnections)
	s.browser.HTTP.Transport = wire
	return s, &http.Client{Transport: wire}
}

func TestTheManualsBlocksServeTheServer(t *testing.T) {
	t.Parallel()
	for _, block := range proxytest.Blocks(t, deploymentPage) {
		t.Run(block.Language, func(t *testing.T) {
			t.Parallel()
			s, plain := behind(t, block)
			request := s.web.Request("prompt", "login", "state", strings.Repeat("/", 1700))
			request.Open(s.browser).ExpectStatus(http.StatusFound).Follow().ExpectStatus(http.StatusOK)
			request.Complete(apptest.Finish(s.browser, request.Flow(s.browser, "reauth").Password(servertest.Password)))

			waiting := s.browser.Create("login").Identify(jo).Input(servertest.J{"authentication": "primary_oob_otp_email", "index": 1, "channel": "email"})
			socket, _, err := websocket.Dial(t.Context(), waiting.Data("websocket_url"), &websocket.DialOptions{HTTPClient: plain})
			must(t, err)
			must(t, socket.CloseNow())
		})
	}
}

func TestNginxThatDropsThePortIsToldSo(t *testing.T) {
	t.Parallel()
	s, plain := behind(t, proxytest.Blocks(t, deploymentPage)[0], "$http_host", "$host")
	request, err := http.NewRequest(http.MethodGet, s.URL+"/login", nil)
	must(t, err)
	request.Header.Set("Accept", "text/html")
	answer, err := plain.Do(request)
	must(t, err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	must(t, err)
	contains(t, string(body), "use $http_host in place of $host")
	s.Stderr.Await(t, `WARN.*drops the port`)
}
