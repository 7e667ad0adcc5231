package importer

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// draft is one row on its way to being a user. Its methods keep the first error, so that a format's
// reader is a plain list of what goes where.
type draft struct {
	run     *run
	line    int
	user    store.User
	records []store.Record
	// literals are other keys under which the row's login IDs may be stored.
	literals []store.Identity
	// hasID is set when the user's ID follows from the file, and so can tell two people apart.
	hasID bool
	// restored is set when the user comes whole from our own export.
	restored bool
	// half names the record that marks a row from one of Auth0's two files.
	half string
	// notAUser is set for a deleted user, a service account and the like.
	notAUser bool
	// needsProof is set when the source lets nobody in under an address that is not verified.
	needsProof bool
	pause      period
	doubts     doubts
	// ownTargets are login IDs that get codes, as a first factor or a second.
	ownTargets  []loginid.ID
	lostFactors []string
	warnings    []Warning
	err         error
}

func (d *draft) failf(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

func (d *draft) warn(text Warning) {
	if !slices.Contains(d.warnings, text) {
		d.warnings = append(d.warnings, text)
	}
}

// decode reads a row's JSON, and reports whether it could. The decoder's own errors may quote a value.
func (d *draft) decode(data []byte, into any) bool {
	err := json.Unmarshal(data, into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		d.failf("the field %s has the wrong type of value", mismatch.Field)
	} else if err != nil {
		d.failf("the row's JSON is malformed")
	}
	return err == nil
}

// importedID is the custom attribute that keeps a source's ID when it cannot be ours.
const importedID = "imported_id"

// identify keeps an ID that is a UUID, and derives one from any other so that the row finds its user
// again. The scope must tell apart the systems in which one such ID could stand for different people.
func (d *draft) identify(scope, sourceID string) {
	if sourceID == "" {
		return
	}
	id, err := uuid.Parse(sourceID)
	if err != nil || len(sourceID) != len(id.String()) {
		id = uuid.NewSHA1(uuid.NameSpaceURL, []byte("authflow:"+scope+":"+sourceID))
		quoted, _ := json.Marshal(sourceID) // A string always can be.
		d.custom(importedID, quoted)
	}
	d.user.ID, d.hasID = id.String(), true
}

func (d *draft) custom(name string, value json.RawMessage) {
	if slices.Contains([]string{"", "null", "{}", "[]"}, string(value)) {
		return
	}
	if !json.Valid(value) {
		d.failf("%s is not valid JSON", name)
		return
	}
	if d.user.Profile.Custom == nil {
		d.user.Profile.Custom = map[string]json.RawMessage{}
	}
	d.user.Profile.Custom[name] = value
}

func (d *draft) disableIf(disabled bool) { d.user.Disabled = d.user.Disabled || disabled }

// finish fills in what the row left open, and judges the whole.
func (d *draft) finish() {
	if d.err != nil || d.notAUser {
		return
	}
	u := &d.user
	if len(u.Identities) == 0 && u.Authenticator(store.PrimaryPasskey) == nil {
		d.failf("the row has no email address, phone number, username or linked account")
		return
	}
	d.judgeOwnTargets()
	d.applyPause()
	d.dropBadLinks()
	d.checkLimits()
	if d.checkEncoding(); d.err != nil {
		return
	}
	if d.needsProof {
		d.run.requireProof(u, store.ByEmail, store.ByPhone)
	}
	u.Version = store.FirstVersion()
	if u.CreatedAt.IsZero() {
		u.CreatedAt = d.run.started
	}
	d.answerForLostFactors()
	if !slices.ContainsFunc(u.Identities, d.run.isEnabled) {
		d.run.note("some users have only login IDs of a type that identity.login_id.keys does not enable")
	}
	for _, a := range u.Authenticators {
		if a.Method.IsSecondFactor() && !slices.Contains(d.run.SecondFactors, a.Method) {
			d.run.note("some users have the second factor " + string(a.Method) +
				", and sign in without it until authentication.secondary_authenticators enables it")
		}
	}
}

// answerForLostFactors keeps a password from opening an account that it could not open before.
func (d *draft) answerForLostFactors() {
	if len(d.lostFactors) == 0 {
		return
	}
	lost := "a second factor could not be imported (" + d.lostFactors[0] + ")"
	if d.user.HasSecondFactor() {
		d.warn(Warning(lost + "; the user keeps another"))
		return
	}
	d.user.Disabled, d.user.DisabledReason = true, lost
	d.warn(Warning(lost + ", so the user is disabled until you enable them"))
}

func (r *run) isEnabled(identity store.Identity) bool {
	return identity.Type == store.ByProvider || slices.Contains(r.LoginIDs.Enabled(), loginid.Type(identity.Type))
}
