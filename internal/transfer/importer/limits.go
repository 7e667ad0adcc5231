package importer

import (
	"encoding/json"
	"fmt"
	"slices"

	"authflow/flow"
	"authflow/internal/text/limit"
	"authflow/store"
)

const (
	// Of a request's depth, the body and custom_attributes take two.
	maxCustomDepth = limit.JSONDepth - 2
	// maxWaysIn bounds what the admin API adds one at a time: identities and authenticators.
	maxWaysIn = 200
)

// checkLimits only warns of a user from our own export, who was stored once and must come back whole.
func (d *draft) checkLimits() {
	switch excess := excessOf(&d.user); {
	case excess == "":
	case d.restored:
		d.warn(Warning(excess + ", which the admin API would refuse"))
	default:
		d.failf("%s; shorten it or leave it out", excess)
	}
}

func excessOf(u *store.User) string {
	p, a := &u.Profile, &u.Profile.Address
	longer := func(most int, texts ...string) bool {
		return slices.ContainsFunc(texts, func(text string) bool { return len(text) > most })
	}
	size, depth := 0, 0
	for name, value := range p.Custom {
		size, depth = size+len(name)+len(value), max(depth, depthOf(value))
	}
	switch {
	case longer(limit.NameBytes, p.Name, p.GivenName, p.FamilyName, p.MiddleName, p.Nickname),
		slices.ContainsFunc(u.Authenticators, func(a store.Authenticator) bool { return len(a.Name) > limit.NameBytes }):
		return fmt.Sprintf("a name is longer than %d bytes", limit.NameBytes)
	case longer(limit.ClaimBytes, p.Page, p.Picture, p.Website, p.Gender, p.Birthdate, p.Zoneinfo, p.Locale,
		a.Formatted, a.StreetAddress, a.Locality, a.Region, a.PostalCode, a.Country):
		return fmt.Sprintf("a claim of the profile is longer than %d bytes", limit.ClaimBytes)
	case len(u.Groups) > limit.Groups:
		return fmt.Sprintf("the list of groups has more than %d", limit.Groups)
	case longer(limit.GroupBytes, u.Groups...):
		return fmt.Sprintf("a group's name is longer than %d bytes", limit.GroupBytes)
	case depth > maxCustomDepth:
		return fmt.Sprintf("a custom attribute is nested more than %d levels deep", maxCustomDepth)
	case size > limit.CustomBytes:
		return fmt.Sprintf("the text of the custom attributes is longer than %d bytes in all", limit.CustomBytes)
	case len(u.Identities)+len(u.Authenticators) > maxWaysIn:
		return fmt.Sprintf("the list of login IDs, linked accounts and factors has more than %d", maxWaysIn)
	}
	return ""
}

func depthOf(value json.RawMessage) (deepest int) {
	var scan objectScan
	for _, b := range value {
		scan.add(b)
		deepest = max(deepest, scan.depth)
	}
	return deepest
}

// dropBadLinks keeps what a user typed into another product, such as javascript:, from the apps that show a profile.
func (d *draft) dropBadLinks() {
	p := &d.user.Profile
	for _, link := range []struct {
		claim string
		value *string
	}{{"picture", &p.Picture}, {"profile", &p.Page}, {"website", &p.Website}} {
		if *link.value == "" || d.restored {
			continue
		}
		if flow.SetAttributes(new(store.Profile), []flow.Attribute{flow.TextAttribute("/"+link.claim, *link.value)}) != nil {
			*link.value = ""
			d.warn(Warning("the " + link.claim + " is not an http or https address of ordinary length, and was left out"))
		}
	}
}
