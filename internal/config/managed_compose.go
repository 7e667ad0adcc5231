package config

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"

	"authflow/crypto"
	"authflow/internal/base/validate"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// fileLayer is what the file and the environment say of one tenant. It is nil for a tenant that they do not name.
type fileLayer struct {
	definition tenant.Definition
	// keys has each key that is mentioned, and is true for one that is not left empty.
	keys map[string]bool
}

func (d *decoder) layerOf(definition tenant.Definition, raw any) *fileLayer {
	layer, known := &fileLayer{definition: definition, keys: map[string]bool{}}, d.schemaOf(settingsType)
	var note func(prefix string, raw any)
	note = func(prefix string, raw any) {
		section, _ := raw.(map[string]any)
		for name, value := range section {
			key := join(prefix, name)
			switch f, isField := known.fields[key]; {
			case !isField:
				note(key, value)
			case f.secretKey != "":
				layer.keys[f.secretKey] = layer.keys[f.secretKey] || !isEmpty(value)
			case value != nil:
				layer.keys[key] = layer.keys[key] || !isEmpty(value)
			}
		}
	}
	note("", raw)
	return layer
}

func (f *fileLayer) mentions(key string) bool {
	if f == nil {
		return false
	}
	_, mentioned := f.keys[key]
	return mentioned
}

// locks leaves open what the file leaves empty, and the lists that managed items can join.
func (f *fileLayer) locks(key string) bool { return f != nil && f.keys[key] && listAt(key) == nil }

// entry is a tenant with all layers composed. It never changes once it is in force.
type entry struct {
	tenant.Definition
	file *fileLayer
	// doc may be nil. Of it, inForce is what is left once its faults are set aside.
	doc     *managedDoc
	inForce values
	faults  validate.Faults
	// lost are the rules on who gets in that were set aside.
	lost []string
	// beneath counts, for each list, the items that come before the managed ones.
	beneath map[managed.List]int
	// unserved is set for a tenant whose ID is taken. For any other, served is set once the entry is in force.
	unserved bool
	served   *tenant.Tenant
}

// composer lays a tenant's managed settings over what it inherits, and under its part of the file.
type composer struct {
	*decoder
	cfg     *Config
	keyring *crypto.Keyring
	// top is nil while the top level itself is composed.
	top *entry
	// hostOwner returns the tenant that has a host as its origin's, or "".
	hostOwner func(host string) string
}

// guards reports whether tenants are kept off private addresses. On a loopback origin every
// administrator already sits at the machine, and that is where a developer's mail server is.
func (c *Config) guards() bool {
	return !c.layers[tenant.DefaultID].definition.Settings.HTTP.PublicOrigin.IsLoopback()
}

// bequest returns what tenants inherit from the top level. Its managed apps and resources are its own, as its keys are.
func (e *entry) bequest() tenant.Settings {
	settings := e.Settings.Inherited()
	settings.OAuth.Clients = e.file.definition.Settings.OAuth.Clients
	settings.OAuth.Resources = e.file.definition.Settings.OAuth.Resources
	if token := &settings.APIs.Token; settings.OAuth.Client(token.ClientID) == nil && e.Settings.OAuth.Client(token.ClientID) != nil {
		*token = tenant.TokenAPI{}
	}
	return settings
}

// compose returns the tenant with its faults. The index of an item in a fault is that in the document.
func (c composer) compose(id string, doc *managedDoc, v values) *entry {
	c.decoder = c.fresh()
	e := &entry{file: c.cfg.layers[id], doc: doc, inForce: v, beneath: map[managed.List]int{}}
	settings := c.base(e.file)
	beneath := *settings
	c.disinherit(v, e.file, settings)
	own := maps.Clone(v)
	maps.DeleteFunc(own, func(key string, _ any) bool { return e.file.locks(key) })
	decodeInto(c.decoder, "", c.opened(own, c.keyring.Tenant(id)), settings)
	if c.cfg.guards() {
		c.guard(own, reflect.ValueOf(settings).Elem())
	}
	for i := range itemLists {
		c.joinItems(e, &itemLists[i], &beneath, settings)
	}

	var checked validate.Faults
	e.Definition = (&roster{folders: c.cfg.folders, mayLackDelivery: true}).define(id, settings, &checked)
	if len(checked) > 0 {
		checked = c.withoutTheFiles(e, checked)
	}
	if c.top != nil {
		c.place(e, &checked)
	}
	checkIssuer(e.Definition, &checked)
	e.faults = slices.Concat(c.faults, e.rebased(checked))
	return e
}

// withoutTheFiles drops faults that no document is to blame for, such as a logo that has gone since the file was read.
func (c composer) withoutTheFiles(e *entry, faults validate.Faults) validate.Faults {
	filed := cmp.Or(e.file, c.cfg.layers[tenant.DefaultID]).definition.Settings
	if dir := e.Settings.Branding.Dir; dir != filed.Branding.Dir {
		delete(c.cfg.folders, dir) // A folder's faults are told only when it is read.
	}
	var own validate.Faults
	filed.Check(&own)
	return slices.DeleteFunc(faults, func(f validate.Fault) bool { return slices.Contains(own, f) })
}

func (c composer) base(file *fileLayer) *tenant.Settings {
	if c.top == nil {
		settings := *file.definition.Settings
		return &settings
	}
	settings := c.top.bequest()
	if file != nil {
		for key := range file.keys {
			c.fieldAt(&settings, key).Set(c.fieldAt(file.definition.Settings, key))
		}
	}
	return &settings
}

// joinItems puts the file's items, or the inherited ones, before those that are managed.
func (c composer) joinItems(e *entry, list *itemList, beneath, settings *tenant.Settings) {
	key := string(list.key)
	lower, target, items := c.fieldAt(beneath, key), c.fieldAt(settings, key), list.in(e.inForce)
	inFile := e.file.mentions(key)
	if e.inForce[key] == nil || !inFile && !slices.Contains(e.doc.Extends, list.key) {
		e.beneath[list.key] = target.Len() - len(items)
		return
	}
	joined := reflect.Zero(target.Type())
	for _, item := range lower.Seq2() {
		id := list.id(c.valuesOf(item, true))
		switch i := list.find(items, id); {
		case i >= 0 && inFile:
			c.faults.Addf(join(indexed(key, i), list.idKey), "%q %s", id, setByFile)
		case i < 0 || list.key == managed.Webhooks:
			joined = reflect.Append(joined, item)
		}
	}
	e.beneath[list.key] = joined.Len()
	target.Set(reflect.AppendSlice(joined, target))
}

func (c composer) place(e *entry, faults *validate.Faults) {
	checkNoOperator(e.Settings, faults)
	origin, shared := e.Settings.HTTP.PublicOrigin, c.top.Settings.HTTP.PublicOrigin
	if origin == shared {
		e.Prefix = "/" + e.ID
	} else if owner := c.hostOwner(origin.Host()); owner != "" && owner != e.ID {
		faults.Addf("http.public_origin", "the host %s is already that of the tenant %s", origin.Host(), owner)
	}
}

var itemKey = regexp.MustCompile(`^([\w.]+)\[(\d+)\](.*)$`)

func (e *entry) rebased(faults validate.Faults) validate.Faults {
	for i, f := range faults {
		if match := itemKey.FindStringSubmatch(f.Key); match != nil {
			index, _ := strconv.Atoi(match[2]) // The pattern admits only digits.
			if index -= e.beneath[managed.List(match[1])]; index >= 0 {
				faults[i].Key = fmt.Sprintf("%s[%d]%s", match[1], index, match[3])
			}
		}
	}
	return faults
}
