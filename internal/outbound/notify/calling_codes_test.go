package notify

import (
	"testing"

	"github.com/nyaruka/phonenumbers"
)

func TestCallingCodesAgreeWithLibphonenumber(t *testing.T) {
	t.Parallel()
	countries := phonenumbers.GetSupportedRegions()
	if len(countries) < 200 {
		t.Fatalf("the library knows %d countries", len(countries))
	}
	for country := range countries {
		example := phonenumbers.GetExampleNumber(country)
		number := phonenumbers.Format(example, phonenumbers.E164)
		if !isCountry(country) || !inCountry(number, country) {
			t.Errorf("%s is not in %s", number, country)
		}
		for _, other := range []string{"US", "CA", "RU", "DE"} {
			if other != country && inCountry(number, other) {
				t.Errorf("%s of %s passes for %s", number, country, other)
			}
		}
	}
}
