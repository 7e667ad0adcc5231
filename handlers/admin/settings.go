package admin

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"authflow/handlers"
	"authflow/internal/base/validate"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

// maxSettingsBytes has room for two logos.
const maxSettingsBytes = 1 << 20

// mountSettings adds the routes of managed settings to a surface that checks the key.
func mountSettings(r *handlers.Router, surface handlers.Surface) {
	surface.BodyLimit, surface.Mends, surface.RenderError = maxSettingsBytes, true, renderRefusal
	g := r.Group(surface)
	g.GET("/admin/v1/settings", showSettings)
	g.Handle("/admin/v1/settings", changeSettings, http.MethodPut, http.MethodPatch)
	g.GET("/admin/v1/settings/export", func(c *handlers.Context) error { return export(c, c.Tenant.ID) })
	for _, c := range collections {
		c.mount(g)
	}
	g.POST("/admin/v1/clients/:id/secret", clients.renewSecret)
	mountTenants(r, surface)
}

type problem struct {
	Key     string `json:"key"`
	Problem string `json:"problem"`
}

func problems(faults []validate.Fault) []problem {
	list := make([]problem, len(faults))
	for i, f := range faults {
		list[i] = problem(f)
	}
	return list
}

type generatedSecret struct {
	List   managed.List `json:"list"`
	ID     string       `json:"id"`
	Secret string       `json:"secret"`
}

func generated(saved *managed.Saved) (secrets []generatedSecret) {
	for _, item := range saved.Secrets {
		secrets = append(secrets, generatedSecret{item.List, item.ID, item.Secret})
	}
	return secrets
}

func answerSettings(c *handlers.Context, v *managed.View, secrets []generatedSecret) error {
	locked := map[string]string{}
	for key, state := range v.Keys {
		if state.Locked != "" {
			locked[key] = state.Locked
		}
	}
	setRevision(c, v)
	return c.JSON(http.StatusOK, struct {
		Revision  string            `json:"revision"`
		Effective managed.Values    `json:"effective"`
		Managed   managed.Values    `json:"managed"`
		Locked    map[string]string `json:"locked"`
		Faults    []problem         `json:"faults"`
		Warnings  []problem         `json:"warnings"`
		Generated []generatedSecret `json:"generated,omitempty"`
	}{v.Revision, v.Effective, v.Document, locked, problems(v.Faults), problems(v.Warnings), secrets})
}

func showSettings(c *handlers.Context) error {
	v, err := c.Managed().View(c.Ctx(), actor(c), c.Tenant.ID)
	if err != nil {
		return err
	}
	return answerSettings(c, v, nil)
}

func changeSettings(c *handlers.Context) error {
	set, replace, err := readValues(c)
	if err != nil {
		return err
	}
	saved, err := c.Managed().Edit(c.Ctx(), actor(c), c.Tenant.ID, managed.Change{Revision: ifMatch(c), Set: set, Replace: replace})
	if err != nil {
		return err
	}
	return answerSettings(c, saved.View, generated(saved))
}

func export(c *handlers.Context, tenantID string) error {
	text, err := c.Managed().Export(c.Ctx(), actor(c), tenantID)
	if err != nil {
		return err
	}
	return c.Blob(http.StatusOK, "application/yaml", text)
}

// readValues returns a JSON object with its numbers as they were typed. A PUT replaces what there
// is, unless it has no body, which is likelier a slip than a wish to lose everything.
func readValues(c *handlers.Context) (set managed.Values, replace bool, err error) {
	body, err := c.ReadBody()
	if len(body) == 0 || err != nil {
		return nil, false, err
	}
	if err := handlers.DecodeJSON(body, new(managed.Values)); err != nil {
		return nil, false, err
	}
	parser := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	parser.UseNumber()
	err = parser.Decode(&set)
	return set, set != nil && c.Request().Method == http.MethodPut, err
}

func setRevision(c *handlers.Context, v *managed.View) {
	c.Response().Header().Set("ETag", `"`+v.Revision+`"`)
}

// ifMatch also takes a revision without quotes, and one that a compressing proxy has marked as weak.
func ifMatch(c *handlers.Context) string {
	sent := strings.TrimSpace(c.Request().Header.Get("If-Match"))
	if revision := strings.Trim(strings.TrimPrefix(sent, "W/"), `"`); revision != "" {
		return revision
	}
	return sent
}

func mustBeNew(c *handlers.Context) bool { return c.Request().Header.Get("If-None-Match") == "*" }

func createdOrOK(created bool) int {
	if created {
		return http.StatusCreated
	}
	return http.StatusOK
}

var keyToPointer = strings.NewReplacer("~", "~0", "/", "~1", ".", "/", "[", "/", "]", "")

func renderRefusal(c *handlers.Context, err error) error {
	if refusal, ok := errors.AsType[*managed.Refusal](err); ok {
		causes := make([]fault.Cause, len(refusal.Faults))
		for i, f := range refusal.Faults {
			causes[i] = fault.Cause{Location: "/" + keyToPointer.Replace(f.Key), Kind: "setting", Details: fault.Details{Reason: f.Problem}}
		}
		err = fault.Validation(refusal.Error(), causes...)
	}
	return handlers.RenderJSON(c, err)
}

// sameID refuses a body that names something other than the path does, and takes the name out of it.
func sameID(set managed.Values, key, id string) error {
	named, mentioned := set[key]
	delete(set, key)
	if number, isNumber := named.(json.Number); isNumber {
		named = number.String()
	}
	if mentioned && named != id {
		return &managed.Refusal{Faults: validate.Faults{{Key: key, Problem: "must be the one in the path, or be left out"}}}
	}
	return nil
}
