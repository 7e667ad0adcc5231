package config

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/tenant/managed"
)

const (
	settingsSecret crypto.Purpose = "managed-setting"
	// noRevision is that of a tenant with no document.
	noRevision = "0"
	// maxDocumentBytes bounds what one tenant makes every node hold. Two logos fit.
	maxDocumentBytes = 2 << 20
)

// managedDoc is one tenant's managed settings. It never changes once it is in force.
type managedDoc struct {
	Revision string `json:"revision"`
	// Deleted marks what is left of a tenant, and Erased that its data is surely gone.
	Deleted time.Time `json:"deleted,omitzero"`
	Erased  bool      `json:"erased,omitempty"`
	// KeySalt is drawn at each deletion, and passes to whichever tenant takes the ID next.
	KeySalt string `json:"key_salt,omitempty"`
	// AddsToFile is set for a tenant that the file made, and that goes when the file no longer names it.
	AddsToFile bool `json:"adds_to_file,omitempty"`
	// Extends names the lists whose items are added to those that the tenant inherits.
	Extends []managed.List `json:"extends,omitempty"`
	Values  values         `json:"settings"`

	// version is the storage's. It alone is set later, by the first read after a write.
	version string
	// damage says why the document could not be read.
	damage error
}

func (doc *managedDoc) live() bool { return doc != nil && doc.Deleted.IsZero() }

// awaitsErasure reports whether a deleted tenant may still have data.
func (doc *managedDoc) awaitsErasure() bool { return doc != nil && !doc.live() && !doc.Erased }

func (doc *managedDoc) keySalt() string {
	if doc == nil {
		return ""
	}
	return doc.KeySalt
}

// draft returns a copy to be changed. That of no document is empty.
func (doc *managedDoc) draft() *managedDoc {
	if !doc.live() {
		return &managedDoc{Revision: noRevision, Values: values{}}
	}
	return &managedDoc{Revision: doc.Revision, AddsToFile: doc.AddsToFile, Extends: slices.Clone(doc.Extends), Values: clone(doc.Values)}
}

func (d *decoder) readDocument(data []byte, version string) *managedDoc {
	doc := &managedDoc{version: version}
	parser := json.NewDecoder(bytes.NewReader(data))
	parser.UseNumber()
	if err := parser.Decode(doc); err != nil {
		return &managedDoc{Revision: "damaged", Values: values{}, version: version, damage: err}
	}
	doc.Values = d.flatten(doc.Values, settingsType)
	d.eachSecret(doc.Values, func(_ string, secret any) any {
		text, _ := secret.(string)
		return sealed(text)
	})
	return doc
}

func (d *decoder) writeDocument(doc *managedDoc) ([]byte, error) {
	stored := *doc
	stored.Values = d.nested(doc.Values, settingsType, func(string, field) bool { return false })
	return json.MarshalIndent(stored, "", "  ")
}

// eachSecret replaces every secret that is not empty.
func (d *decoder) eachSecret(v values, change func(key string, secret any) any) {
	d.walk("", v, settingsType, func(at string, in values, key string, f field) {
		if f.typ != nil && f.secretKey == "" && isSecret(f.typ) && !isEmpty(in[key]) {
			in[key] = mapped(in[key], func(secret any) any { return change(join(at, key), secret) })
		}
	})
}

func (d *decoder) seal(v values, keys *crypto.Keys) {
	d.eachSecret(v, func(_ string, secret any) any {
		if text, entered := secret.(string); entered {
			return sealed(base64.StdEncoding.EncodeToString(keys.Encrypt(settingsSecret, []byte(text))))
		}
		return secret
	})
}

// opened returns a copy that the decoder can read: with its secrets as text, and without marks.
func (d *decoder) opened(v values, keys *crypto.Keys) values {
	plain := clone(v)
	d.eachSecret(plain, func(key string, secret any) any {
		stored, isSealed := secret.(sealed)
		if !isSealed {
			return secret
		}
		box, _ := base64.StdEncoding.DecodeString(string(stored)) // What is damaged does not decrypt.
		text, err := keys.Decrypt(settingsSecret, box)
		if err != nil {
			d.faults.Addf(key, "was saved under other keys; enter it again")
		}
		return string(text)
	})
	d.walk("", plain, settingsType, func(_ string, in values, key string, _ field) {
		if isMark(key) {
			delete(in, key)
		}
	})
	return plain
}

// fieldAt returns the field of a key in a struct.
func (d *decoder) fieldAt(section any, key string) reflect.Value {
	target := reflect.ValueOf(section).Elem()
	return target.FieldByIndex(d.schemaOf(target.Type()).fields[key].index)
}
