package config

import (
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/outbound/guarded"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/text/theme"
)

// A destination is a section that says where calls go and with what credentials. The schema knows one
// by its field PublicOnly. Once anyone but an operator has had a say in it, it carries guardMark: from
// then on it inherits no address or secret, and its calls stay off private networks.
const (
	guardField = "PublicOnly"
	guardMark  = "_guarded"
)

func isMark(key string) bool { return lastName(key) == guardMark }

var (
	// harmlessKey is one of a destination that sends nothing elsewhere. Any other is taken to do so.
	harmlessKey = regexp.MustCompile(`(^|\.)(sender|from|template|languages|content_sid|events|name|alias|scopes|` +
		`link_by_login|claims\..*|timeout|sync_hook_\w+|max_connections|` + guardMark + `)$`)
	addressKey = regexp.MustCompile(`(^|[._])(host|url|endpoint|issuer|jwks_uri|backchannel_logout_uri)$`)
	// sharedKey is one whose cost or reach is not the tenant's alone.
	sharedKey = regexp.MustCompile(`(^|\.)(rate_limits\..*|argon2\..*|history_size|history_days|recovery_code\.count|` +
		`timeout|sync_hook_\w+|max_connections|allowed_country_codes|retention.*)$|^http\.(public_origin|cookie_domain)$|^admin\.operator_keys$`)
	fileKey = regexp.MustCompile(`(^|[._])(file|dir)$`)
)

const (
	setByFile    = "is set by the configuration file or the environment"
	operatorOnly = "can be changed only by an operator"
)

// lockOn says why an actor cannot change a key of a tenant, or "".
func lockOn(by managed.Actor, id string, file *fileLayer, key string) string {
	top := id == tenant.DefaultID
	switch {
	case file.locks(key):
		return setByFile
	case top && key == "http.public_origin":
		return "belongs in the configuration file, as a slip would put the server out of reach"
	case by.Operator:
		return ""
	case top && !isOwnList(key) && key != "admin.api_keys":
		return operatorOnly + ", since every tenant inherits it"
	case sharedKey.MatchString(key) || fileKey.MatchString(key):
		return operatorOnly
	}
	return ""
}

// isOwnList reports whether a key is a list that has routes of its own, and whose managed items no tenant inherits.
func isOwnList(key string) bool {
	return slices.Contains([]managed.List{managed.Clients, managed.Resources, managed.Keys}, managed.List(key))
}

// isServerKey reports whether a key is one of the file's that no tenant has, not even the top level.
func (d *decoder) isServerKey(key string) bool {
	process := d.schemaOf(reflect.TypeFor[Process]())
	_, isField := process.fields[key]
	return key == "tenants" || (isField || process.sections[key]) && !d.schemaOf(settingsType).sections[key]
}

// refuseMarks keeps out what only the server writes, the server's own settings, and secrets by file, which one node may lack.
func (e *edit) refuseMarks(set values, t reflect.Type) {
	e.walk("", set, t, func(at string, in values, key string, f field) {
		switch {
		case isMark(key):
			e.faults.Addf(join(at, key), "is not a known key")
		case t == settingsType && at == "" && in[key] != nil && e.isServerKey(key):
			e.faults.Addf(key, "applies to the whole server, so it belongs in the configuration file")
		case f.secretKey != "":
			e.faults.Addf(join(at, key), "cannot be managed; send the secret itself as %s", f.secretKey)
		case f.typ == nil && in[key] == nil && !e.schemaOf(t).sections[key] && at == "" && e.before.Values[key] == nil:
			e.unknown("", key, t)
		}
	})
}

// judge holds what has changed in a section or item to the actor's limits, and keeps its marks. A
// secret under the key renewable is dropped where another would have to be entered again.
func (e *edit) judge(at string, before, after values, t reflect.Type, renewable string) {
	changed := changedKeys(before, after)
	if at != "" { // An item inherits nothing, so there an empty key is no key.
		changed = slices.DeleteFunc(changed, func(key string) bool { return isEmpty(before[key]) && isEmpty(after[key]) })
	}
	for _, key := range changed {
		switch isLogo := strings.HasPrefix(key, "branding.logo"); {
		case e.by.Operator:
		case at != "" && (sharedKey.MatchString(key) || fileKey.MatchString(key)):
			e.faults.Addf(join(at, key), operatorOnly)
		case isLogo && theme.IsLogoFile(textOf(after, key)):
			e.faults.Addf(key, "must be an https URL or an uploaded image; only an operator can name a file")
		}
	}
	known := e.schemaOf(t)
	for section := range known.destinations {
		if mark := join(section, guardMark); before[mark] != nil {
			after[mark] = before[mark]
		}
		e.judgeDestination(at, section, changed, after, known, renewable)
	}
	// Lists that are replaced whole may hold destinations too.
	for _, key := range changed {
		if f := known.fields[key]; f.typ != nil && isSection(elementOf(f.typ)) && (at != "" || listAt(key) == nil) {
			for i, item := range sectionsIn(after[key]) {
				e.judge(indexed(join(at, key), i), nil, item, elementOf(f.typ), "")
			}
		}
	}
}

// maxItems bounds the lists whose length every event or sign-in pays for, and maxFlows each list of flows.
var maxItems = map[managed.List]int{managed.Webhooks: 20, managed.Providers: 50, managed.Keys: 100, managed.Resources: 100, managed.Clients: 1000}

const (
	maxFlows    = 10
	maxFlowKeys = 300
)

// judgeSize keeps a tenant from making work for the whole process.
func (e *edit) judgeSize() {
	for _, key := range changedKeys(e.before.Values, e.next.Values) {
		limit, count := maxItems[managed.List(key)], len(sectionsIn(e.next.Values[key]))
		if managed.Within(key, "authentication_flow") {
			limit = maxFlows
			keys := 0
			e.walk("", values{key: e.next.Values[key]}, settingsType, func(string, values, string, field) { keys++ })
			if keys > maxFlowKeys {
				e.faults.Addf(key, "has %d keys; only an operator can give it more than %d", keys, maxFlowKeys)
			}
		}
		if limit > 0 && count > max(limit, len(sectionsIn(e.before.Values[key]))) {
			e.faults.Addf(key, "has %d items; only an operator can give it more than %d", count, limit)
		}
	}
}

func inSection(key, section string) bool { return section == "" || managed.Within(key, section) }

// isRouting reports whether a key has a say in where a destination's calls go, or with what.
func (s *schema) isRouting(key, section string) bool {
	if s.routes != nil {
		return slices.Contains(s.routes, key)
	}
	return inSection(key, section) && !harmlessKey.MatchString(key)
}

func (s *schema) routingKeys(v values, section string) (keys []string) {
	for key := range v {
		if s.isRouting(key, section) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (e *edit) judgeDestination(at, section string, changed []string, after values, known *schema, renewable string) {
	mark, keys := join(section, guardMark), known.routingKeys(after, section)
	changed = slices.DeleteFunc(slices.Clone(changed), func(key string) bool { return !known.isRouting(key, section) })
	addresses := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !addressKey.MatchString(key) || isEmpty(after[key]) })
	switch {
	case len(keys) == 0:
		delete(after, mark)
	case len(changed) == 0:
	case e.by.Operator:
		if len(addresses) > 0 && !slices.ContainsFunc(addresses, func(key string) bool { return !slices.Contains(changed, key) }) {
			delete(after, mark)
		}
	default:
		after[mark] = "true"
		moved := slices.ContainsFunc(changed, func(key string) bool { return known.fields[key].typ == nil || !hidden(known.fields[key].typ) })
		for _, key := range keys {
			switch _, stored := after[key].(sealed); {
			case stored && moved && key == renewable:
				delete(after, key)
			case stored && moved:
				e.faults.Addf(join(at, key), "must be entered again, since where or how it is sent has changed")
			case e.guards && slices.Contains(addresses, key) && isPlainlyPrivate(textOf(after, key)):
				e.faults.Addf(join(at, key), "%v", guarded.ErrNotPublic)
			}
		}
	}
}

// isPlainlyPrivate spares people a setting that could never work. The guard itself judges each connection.
func isPlainlyPrivate(address string) bool {
	host := strings.TrimSpace(address)
	if u, err := url.Parse(host); err == nil && u.Host != "" {
		host = u.Hostname()
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return !guarded.IsPublic(ip)
	}
	return tenant.IsLoopbackHost(strings.ToLower(host))
}

// guard sets PublicOnly in each marked destination of a struct that the values were decoded into.
func (d *decoder) guard(v values, target reflect.Value) {
	known := d.schemaOf(target.Type())
	for section, index := range known.destinations {
		if v[join(section, guardMark)] != nil {
			target.FieldByIndex(index).SetBool(true)
		}
	}
	for key, value := range v {
		if f := known.fields[key]; f.typ != nil && f.typ.Kind() == reflect.Slice && isSection(f.typ.Elem()) {
			for i, item := range sectionsIn(value) {
				d.guard(item, target.FieldByIndex(f.index).Index(i))
			}
		}
	}
}

// disinherit returns each marked destination to its defaults, so that it gets nobody else's credentials.
func (d *decoder) disinherit(v values, file *fileLayer, settings *tenant.Settings) {
	known := d.schemaOf(settingsType)
	for section := range known.destinations {
		if v[join(section, guardMark)] == nil {
			continue
		}
		defaults := tenant.DefaultSettings()
		for key, f := range known.fields {
			if f.secretKey != "" || !inSection(key, section) || harmlessKey.MatchString(key) {
				continue
			}
			if file.locks(key) {
				d.faults.Addf(key, "%s, so only an operator can change the rest of %s", setByFile, section)
			}
			d.fieldAt(settings, key).Set(d.fieldAt(&defaults, key))
		}
	}
}
