package loginid

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"authflow/internal/base/validate"
)

// PhoneSettings is the section ui.phone_input. All keys but default_region are Authgear's.
type PhoneSettings struct {
	// DefaultRegion is where a number with no country code is taken to be dialled.
	DefaultRegion string `mapstructure:"default_region"`
	// Allowlist, unless empty, admits new numbers of these regions alone.
	Allowlist []string `mapstructure:"allowlist"`
	// PinnedList names the regions that a country picker shows first.
	PinnedList []string `mapstructure:"pinned_list"`
	// PreselectByIPDisabled is accepted and has no effect: no visitor is located by address.
	PreselectByIPDisabled bool `mapstructure:"preselect_by_ip_disabled"`
	Validation            struct {
		Implementation string `mapstructure:"implementation"`
		Libphonenumber struct {
			Method string `mapstructure:"validation_method"`
		} `mapstructure:"libphonenumber"`
	} `mapstructure:"validation"`
}

// The values of ui.phone_input.validation.
const (
	libphonenumber   = "libphonenumber"
	isValidNumber    = "isValidNumber"
	isPossibleNumber = "isPossibleNumber"
)

// ReasonPhoneRegion is the Reason of a number from a country that is not allowed.
const ReasonPhoneRegion = "PhoneNumberCountryCodeAllowlist"

// Region returns the default region, else the only one allowed, else nothing.
func (s *PhoneSettings) Region() string {
	if s.DefaultRegion == "" && len(s.Allowlist) == 1 {
		return strings.ToUpper(s.Allowlist[0])
	}
	return strings.ToUpper(s.DefaultRegion)
}

// admit judges a number that is about to be registered.
func (s *PhoneSettings) admit(e164 string) error {
	switch {
	case !s.validates(split(e164)):
		return &Error{Kind: KindFormat, Type: Phone}
	case len(s.Allowlist) > 0 && !slices.ContainsFunc(s.Allowlist, func(region string) bool { return InRegion(e164, region) }):
		return &Error{Kind: KindBlocked, Type: Phone, Reason: ReasonPhoneRegion}
	}
	return nil
}

func (s *PhoneSettings) validates(number *phonenumbers.PhoneNumber) bool {
	switch method := s.Validation.Libphonenumber.Method; {
	case method == isPossibleNumber:
		return isWhole(number)
	case method == isValidNumber || s.Validation.Implementation != "":
		return phonenumbers.IsValidNumber(number)
	}
	return true
}

// Check notes every fault in the settings.
func (s *PhoneSettings) Check(faults *validate.Faults) {
	const section = "ui.phone_input."
	checkRegion := func(key, region string, allowed []string) {
		switch {
		case strings.EqualFold(region, "UK"):
			faults.Addf(section+key, "the code of the United Kingdom is GB")
		case !IsRegion(region):
			faults.Addf(section+key, "%q is not a country's two-letter code, such as GB or US", region)
		case len(allowed) > 0 && !slices.ContainsFunc(allowed, func(entry string) bool { return strings.EqualFold(entry, region) }):
			faults.Addf(section+key, "%s is not in %sallowlist", region, section)
		}
	}
	if s.DefaultRegion != "" {
		checkRegion("default_region", s.DefaultRegion, s.Allowlist)
	}
	for i, region := range s.Allowlist {
		checkRegion(fmt.Sprintf("allowlist[%d]", i), region, nil)
	}
	for i, region := range s.PinnedList {
		checkRegion(fmt.Sprintf("pinned_list[%d]", i), region, s.Allowlist)
	}
	if name := s.Validation.Implementation; name != "" {
		validate.OneOf(faults, section+"validation.implementation", name, libphonenumber)
	}
	if method := s.Validation.Libphonenumber.Method; method != "" {
		validate.OneOf(faults, section+"validation.libphonenumber.validation_method", method, isValidNumber, isPossibleNumber)
	}
}
