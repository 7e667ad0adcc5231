package loginid

import (
	"maps"
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"
)

// IsRegion reports whether an ISO 3166 code, in either case, names a place with telephone numbers.
func IsRegion(region string) bool { return phonenumbers.GetSupportedRegions()[strings.ToUpper(region)] }

// Regions lists the ISO 3166 codes of all places with telephone numbers, in no order.
func Regions() []string { return slices.Collect(maps.Keys(phonenumbers.GetSupportedRegions())) }

// CallingCode returns a region's country code, such as 44, or zero.
func CallingCode(region string) int {
	return phonenumbers.GetCountryCodeForRegion(strings.ToUpper(region))
}

// InRegion reports whether an E.164 number belongs to a region. Where regions share a country code,
// the number's range decides, and a range that none of them claims counts as the main one's.
func InRegion(e164, region string) bool {
	number, region := split(e164), strings.ToUpper(region)
	sharing := phonenumbers.GetRegionCodesForCountryCode(int(number.GetCountryCode()))
	switch {
	case !IsRegion(region) || !slices.Contains(sharing, region):
		return false
	case len(sharing) == 1 || phonenumbers.IsValidNumberForRegion(number, region):
		return true
	}
	owner := phonenumbers.GetRegionCodeForNumber(number)
	return owner == region || !IsRegion(owner) && region == sharing[0]
}
