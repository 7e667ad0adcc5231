package store

import "encoding/json"

// Profile holds the OpenID standard claims that are not identities, and the operator's own attributes.
type Profile struct {
	Name       string  `json:"name,omitempty"`
	GivenName  string  `json:"given_name,omitempty"`
	FamilyName string  `json:"family_name,omitempty"`
	MiddleName string  `json:"middle_name,omitempty"`
	Nickname   string  `json:"nickname,omitempty"`
	Page       string  `json:"profile,omitempty"`
	Picture    string  `json:"picture,omitempty"`
	Website    string  `json:"website,omitempty"`
	Gender     string  `json:"gender,omitempty"`
	Birthdate  string  `json:"birthdate,omitempty"`
	Zoneinfo   string  `json:"zoneinfo,omitempty"`
	Locale     string  `json:"locale,omitempty"`
	Address    Address `json:"address,omitzero"`
	// Custom values are JSON that only the operator's programs read.
	Custom map[string]json.RawMessage `json:"custom_attributes,omitempty"`
}

// Address is the OpenID address claim.
type Address struct {
	Formatted     string `json:"formatted,omitempty"`
	StreetAddress string `json:"street_address,omitempty"`
	Locality      string `json:"locality,omitempty"`
	Region        string `json:"region,omitempty"`
	PostalCode    string `json:"postal_code,omitempty"`
	Country       string `json:"country,omitempty"`
}

// Field returns the standard claim at a JSON pointer such as /given_name, or nil if there is none.
func (p *Profile) Field(pointer string) *string { return p.Fields()[pointer] }

// Fields returns all standard claims by their pointers.
func (p *Profile) Fields() map[string]*string {
	return map[string]*string{
		"/name": &p.Name, "/given_name": &p.GivenName, "/family_name": &p.FamilyName,
		"/middle_name": &p.MiddleName, "/nickname": &p.Nickname, "/profile": &p.Page,
		"/picture": &p.Picture, "/website": &p.Website, "/gender": &p.Gender,
		"/birthdate": &p.Birthdate, "/zoneinfo": &p.Zoneinfo, "/locale": &p.Locale,
		"/address/formatted": &p.Address.Formatted, "/address/street_address": &p.Address.StreetAddress,
		"/address/locality": &p.Address.Locality, "/address/region": &p.Address.Region,
		"/address/postal_code": &p.Address.PostalCode, "/address/country": &p.Address.Country,
	}
}
