package config

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/secrethash"
	"authflow/internal/oauth"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

// itemList is a list whose managed items stand beside those of the file.
type itemList struct {
	key managed.List
	// idKey names an item, and fallbackKey does so where that is empty.
	idKey, fallbackKey string
	// supply gives an item the secret that it lacks, and returns that.
	supply func(item values, isNew bool) string
	// secretKey is removed to have a secret supplied anew.
	secretKey string
}

var itemLists = []itemList{
	{key: managed.Clients, idKey: "client_id", supply: supplyClientSecret, secretKey: clientHashKey},
	{key: managed.Resources, idKey: "uri"},
	{key: managed.Providers, idKey: "alias", fallbackKey: "type"},
	{key: managed.Webhooks, idKey: "url", supply: supplyWebhookSecret, secretKey: "secret"},
	{key: managed.Keys, idKey: "name", supply: supplyKey, secretKey: "hash"},
}

const clientHashKey = "client_secret_hash"

func listAt(key string) *itemList {
	if i := slices.IndexFunc(itemLists, func(l itemList) bool { return string(l.key) == key }); i >= 0 {
		return &itemLists[i]
	}
	return nil
}

func (l *itemList) id(item values) string {
	return cmp.Or(textOf(item, l.idKey), textOf(item, l.fallbackKey))
}

func (l *itemList) in(v values) []values { return sectionsIn(v[string(l.key)]) }

func (l *itemList) find(items []values, id string) int {
	return slices.IndexFunc(items, func(item values) bool { return l.id(item) == id })
}

func (d *decoder) itemType(l *itemList) reflect.Type {
	return d.schemaOf(settingsType).fields[string(l.key)].typ.Elem()
}

func randomSecret() string { return base64.RawURLEncoding.EncodeToString(crypto.Random(32)) }

func supplyClientSecret(item values, isNew bool) (generated string) {
	given, mentioned := item["client_secret"]
	secret, isText := given.(string)
	if mentioned && !isText && given != nil {
		return "" // The decoder refuses it.
	}
	delete(item, "client_secret")
	kind := oauth.ApplicationType(textOf(item, "x_application_type"))
	held := secrethash.Hash(textOf(item, clientHashKey))
	switch {
	case secret != "" && held.Matches(secret):
	case secret != "":
		item[clientHashKey] = string(secrethash.Of(secret))
	case mentioned, kind == oauth.SPA, kind == oauth.Traditional, kind == oauth.Native:
		delete(item, clientHashKey)
	case !isEmpty(item["jwks"]) || !isEmpty(item["jwks_uri"]): // It has keys in place of a secret.
	case held == "" && (isNew || kind == oauth.Confidential || kind == oauth.Machine):
		generated = randomSecret()
		item[clientHashKey] = string(secrethash.Of(generated))
	}
	return generated
}

func supplyWebhookSecret(item values, _ bool) (generated string) {
	if isEmpty(item["secret"]) {
		generated = "whsec_" + base64.StdEncoding.EncodeToString(crypto.Random(32))
		item["secret"] = generated
	}
	return generated
}

func supplyKey(item values, _ bool) (generated string) {
	if isEmpty(item["hash"]) {
		generated = randomSecret()
		item["hash"] = string(secrethash.Of(generated))
	}
	return generated
}

func isOperatorKey(item values) bool {
	operator, _ := parseBool(strings.TrimSpace(textOf(item, "operator")))
	return operator
}

// hashKeys turns admin keys that were sent in plain into items of admin.keys, in place of those of their kind.
func (e *edit) hashKeys(key string, operator bool, sent any) {
	list := listAt(string(managed.Keys))
	var plain []string
	decodeInto(e.decoder, key, sent, &plain)
	before := list.in(e.next.Values)
	items := slices.DeleteFunc(slices.Clone(before), func(item values) bool { return isOperatorKey(item) == operator })
	for i, secret := range plain {
		tenant.CheckAdminKey(&e.faults, indexed(key, i), secret)
		secret = strings.TrimSpace(secret)
		same := func(item values) bool {
			return isOperatorKey(item) == operator && secrethash.Hash(textOf(item, "hash")).Matches(secret)
		}
		switch held := slices.IndexFunc(before, same); {
		case slices.ContainsFunc(items, same):
		case held >= 0:
			items = append(items, before[held])
		default:
			name := "key-" + strings.ToLower(rand.Text()[:8])
			items = append(items, values{"name": name, "hash": string(secrethash.Of(secret)), "operator": fmt.Sprint(operator)})
		}
	}
	e.setItems(list, items)
}

func (e *edit) setItems(list *itemList, items []values) {
	key := string(list.key)
	if _, had := e.next.Values[key]; !had && !slices.Contains(e.next.Extends, list.key) {
		e.next.Extends = append(e.next.Extends, list.key)
	}
	if e.next.Values[key] = listOf(items); len(items) == 0 && slices.Contains(e.next.Extends, list.key) {
		delete(e.next.Values, key)
	}
}

// changeItem makes one ItemChange, and notes it for the answer.
func (e *edit) changeItem(change managed.ItemChange) error {
	list := listAt(string(change.List))
	if list == nil {
		return fault.New(fault.NotFound, fmt.Sprintf("%s is no list of items", change.List))
	}
	set := e.entered(change.Set, e.itemType(list))
	e.refuseMarks(set, e.itemType(list))
	id := cmp.Or(change.ID, list.id(set))
	if id == "" && list.key == managed.Clients {
		id = strings.ToLower(rand.Text()[:20])
	}
	items := list.in(e.next.Values)
	i := list.find(items, id)
	switch source := e.sourceOfItem(list, id); {
	case i < 0 && source == managed.FromFile:
		e.faults.Addf(list.idKey, "%q %s", id, setByFile)
		return nil
	case i < 0 && (change.Delete || change.MustExist) && source == managed.FromTop:
		e.faults.Addf(list.idKey, "%q is inherited from the top level, and can be changed only there", id)
		return nil
	case i < 0 && (change.Delete || change.MustExist):
		return fault.New(fault.NotFound, fmt.Sprintf("%s has no %q", list.key, id))
	case change.MustBeNew && (i >= 0 || source != ""):
		e.faults.Addf(list.idKey, "%q is taken", id)
		return nil
	case change.Delete:
		e.setItems(list, slices.Delete(items, i, i+1))
		e.named = append(e.named, namedItem{SavedItem: managed.SavedItem{List: list.key, ID: id}})
		return nil
	}
	named := namedItem{SavedItem: managed.SavedItem{List: list.key, Created: i < 0}, renew: change.NewSecret}
	if i < 0 {
		i, items = len(items), append(items, nil)
	}
	named.before, named.item = items[i], e.merged(items[i], set, e.itemType(list), change.Replace)
	if named.item[list.idKey] == nil && list.id(named.item) != id {
		named.item[list.idKey] = id
	}
	named.ID, items[i] = list.id(named.item), named.item
	e.setItems(list, items)
	e.named = append(e.named, named)
	return nil
}

// namedItem is an item that a change names. It may have had another ID before.
type namedItem struct {
	managed.SavedItem
	before, item values
	renew        bool
}

// settleItems judges each item that differs from what it was, and supplies its secret.
func (e *edit) settleItems(list *itemList) {
	before, items := list.in(e.before.Values), list.in(e.next.Values)
	for i, item := range items {
		at, named := indexed(string(list.key), i), &namedItem{}
		if j := list.find(before, list.id(item)); j >= 0 {
			named.before = before[j]
		}
		if j := slices.IndexFunc(e.named, func(n namedItem) bool { return n.List == list.key && n.item != nil && n.ID == list.id(item) }); j >= 0 {
			named = &e.named[j]
		}
		if list.find(items, list.id(item)) < i {
			e.faults.Addf(join(at, list.idKey), "%q is taken", list.id(item))
		}
		if item == nil || reflect.DeepEqual(named.before, item) && !named.renew {
			continue
		}
		if named.renew {
			delete(item, list.secretKey)
		}
		e.judge(at, named.before, item, e.itemType(list), list.secretKey)
		if list.supply == nil {
			continue
		}
		if named.Secret = list.supply(item, named.before == nil || named.renew); named.Secret != "" {
			e.secrets = append(e.secrets, managed.SavedItem{List: list.key, ID: list.id(item), Created: named.before == nil, Secret: named.Secret})
		}
	}
}
