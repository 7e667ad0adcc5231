package faultrun_test

import (
	"fmt"
	"net/http"
	"regexp"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const administrator = "root@example.com"

// managedApp is an entry of the managed settings. One errand at a time changes it.
type managedApp struct {
	id string
	// secrets are those given out and not known to be void, oldest first.
	secrets []*appSecret
}

type appSecret struct {
	text string
	// doubtful is set once a change may have ended it, and void once one has.
	doubtful, void bool
}

// managedApps are few and used over again, so that the document stays small. They outnumber the clients.
func managedApps() chan *managedApp {
	apps := make(chan *managedApp, 2*clients)
	for i := range cap(apps) {
		apps <- &managedApp{id: fmt.Sprint("service", i)}
	}
	return apps
}

var shownSecret = regexp.MustCompile(`OIDC_CLIENT_SECRET=([\w-]+)`)

// withApp takes an app for a change, and first makes it if it is not there.
func (e *errand) withApp(change func(app *managedApp, path string)) {
	app := <-e.apps
	defer func() { e.apps <- app }()
	operator, path := asOperator(e.browser), "/admin/v1/clients/"+app.id
	if put := operator.SendJSON(http.MethodPut, path, J{"x_application_type": "m2m", "id_token_signed_response_alg": "ES256"}); put.Status != http.StatusOK {
		for _, secret := range app.secrets {
			if !secret.doubtful {
				e.t.Errorf("the app %s was acknowledged, and is lost", app.id)
			}
		}
		e.replaceSecret(app, changeByAPI, func() string { return put.ExpectStatus(http.StatusCreated).Field("client_secret") })
	}
	change(app, path)
}

func (e *errand) changeSettings() {
	e.withApp(func(app *managedApp, path string) {
		e.replaceSecret(app, changeByAPI, func() string {
			if e.dice.IntN(2) == 0 {
				return asOperator(e.browser).Send(http.MethodPost, path+"/secret", "", "").ExpectStatus(http.StatusOK).Field("client_secret")
			}
			asOperator(e.browser).Send(http.MethodDelete, path, "", "").ExpectStatus(http.StatusNoContent)
			return ""
		})
	})
}

func (e *errand) useConsole() {
	e.browser.LogIn(administrator).Expect("finished")
	e.withApp(func(app *managedApp, _ string) {
		e.replaceSecret(app, changeInConsole, func() string { return e.renewInConsole(app) })
	})
}

// renewInConsole opens the form again whenever another errand has changed the settings under it.
func (e *errand) renewInConsole(app *managedApp) string {
	address := "/console/apps/secret?id=" + app.id
	for range errandsEach {
		_, fields := apptest.FormOn(e.browser.Get(address))
		if page := e.browser.PostForm(address, fields); page.Status != http.StatusPreconditionFailed {
			if shown := shownSecret.FindStringSubmatch(page.ExpectStatus(http.StatusOK).Body); shown != nil {
				return shown[1]
			}
			break
		}
	}
	e.t.Fatalf("the console gave %s no secret", app.id)
	return ""
}

// replaceSecret makes a change that ends an app's secrets, and returns a new one or none.
func (e *errand) replaceSecret(app *managedApp, k kind, change func() string) {
	for _, old := range app.secrets {
		old.doubtful = true
	}
	text := change()
	e.count(k)
	for _, old := range app.secrets {
		old.void = true
		e.promise(func(c *servertest.Client) { e.checkSecret(c, app.id, old) })
	}
	if app.secrets = nil; text != "" {
		secret := &appSecret{text: text}
		app.secrets = append(app.secrets, secret)
		e.promise(func(c *servertest.Client) { e.checkSecret(c, app.id, secret) })
	}
}

func (r *run) checkSecret(c *servertest.Client, id string, secret *appSecret) {
	if secret.doubtful && !secret.void {
		return
	}
	app := apptest.New(r.t, c, id, secret.text)
	if !r.soon(func() bool {
		return (granted(app.Post("/oauth2/token", "grant_type", "client_credentials"), "invalid_client") == nil) == secret.void
	}) {
		r.t.Errorf("a change of %s is lost; its secret should be void: %t", id, secret.void)
	}
}
