package importer

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"authflow/store"
)

// djangoObject is an entry of dumpdata's output, which may be of any model.
type djangoObject struct {
	Model  string          `json:"model"`
	PK     text            `json:"pk"`
	Fields map[string]text `json:"fields"`
}

func (d *draft) fromDjango(data []byte) {
	var object djangoObject
	if !d.decode(data, &object) {
		return
	}
	field := func(name string) string { return string(object.Fields[name]) }
	if object.Model == "" {
		d.failf("the row names no model")
		return
	}
	// A project may name its user model as it likes, but each has this field.
	if _, isUser := object.Fields["password"]; !isUser {
		d.notAUser = true
		if strings.HasPrefix(object.Model, "otp_") || strings.Contains(object.Model, "mfa") || strings.HasSuffix(object.Model, ".phonedevice") {
			d.warn("this second factor was not imported, and its user can sign in without it")
		}
		return
	}
	d.run.note("second factors that a Django app keeps are not imported")
	d.user.Profile = store.Profile{GivenName: field("first_name"), FamilyName: field("last_name")}
	d.createdAt(field("date_joined"))
	d.loginID(store.ByEmail, field("email"), false)
	d.username(field("username"))
	// Every site numbers its users from 1.
	d.identify("django:"+field("date_joined")+field("username")+field("email"), string(object.PK))
	d.passwordOrMark(field("password"))
	// A project's own user model may have more fields that keep a user out.
	for _, name := range slices.Sorted(maps.Keys(object.Fields)) {
		if c := columnNamed(name); c != nil && c.role == protectionRole && c.name != statusColumn && field(name) != "" {
			c.set(d, field(name))
		}
	}
	d.applyStatus(field(statusColumn))
	// Groups have names only under --natural-foreign.
	var groups [][]string
	if json.Unmarshal([]byte(field("groups")), &groups) == nil {
		for _, naturalKey := range groups {
			d.groups(naturalKey...)
		}
	} else if field("groups") != "" {
		d.run.note("groups were not imported, as the file has only their numbers; run dumpdata with --natural-foreign")
	}
}

// passwordOrMark takes any hash, or the ! with which Django and others mark a user who has no password.
func (d *draft) passwordOrMark(hash string) {
	if !strings.HasPrefix(hash, "!") {
		d.password(store.PrimaryPassword, hash, false)
	}
}
