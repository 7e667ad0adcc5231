package loginid

import (
	"slices"
	"testing"

	"github.com/nyaruka/phonenumbers"
	"pgregory.net/rapid"

	"authflow/internal/base/validate"
)

func TestNumbersAsPeopleDialThem(t *testing.T) {
	s := DefaultSettings()
	for _, c := range []struct{ region, typed, want string }{
		{"GB", "07400 123999", "+447400123999"},
		{"gb", "(0)7400 123999", "+447400123999"},
		{"GB", "44 7400 123999", "+447400123999"},
		{"GB", "٠٧٤٠٠ ١٢٣٩٩٩", "+447400123999"},
		{"GB", "+1 415 555 2671", "+14155552671"},
		{"US", "(415) 555-2671", "+14155552671"},
		{"US", "1-415-555-2671", "+14155552671"},
		{"US", "011 44 7400 123999", "+447400123999"},
		{"US", "0044 7400 123999", "+447400123999"},
		{"AU", "0011 44 7400 123999", "+447400123999"},
		{"RU", "8 (912) 345-67-89", "+79123456789"},
		{"AR", "011 15-2345-6789", "+5491123456789"},
		{"IT", "06 1234 5678", "+390612345678"},
		{"JP", "０９０ー１２３４ー５６７８", "+819012345678"},
		{"", "0044 (0)7400 123999", "+447400123999"},
		{"", "011 44 7400 123999", "+447400123999"},
		{"", "tel:+44-7400-123999", "+447400123999"},
		{"", "+999 1234 5678", "+99912345678"},
		{"", "07400 123999", ""},
		{"", "4155552671", ""},
		{"", "0114 496 0000", ""},
		{"XX", "4155552671", ""},
		{"US", "555-2671", ""},
		{"US", "447400123999", ""},
		{"US", "415 555 2671 x12", ""},
		{"US", "1-800-FLOWERS", ""},
	} {
		if id, err := s.ParsePhone(c.typed, c.region); id.Key != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%q in %q = %q, %v; want %q", c.typed, c.region, id.Key, err, c.want)
		}
	}
}

func TestEveryRegionsOwnSpellings(t *testing.T) {
	s := DefaultSettings()
	for region := range phonenumbers.GetSupportedRegions() {
		for _, kind := range []phonenumbers.PhoneNumberType{phonenumbers.MOBILE, phonenumbers.FIXED_LINE} {
			example := phonenumbers.GetExampleNumberForType(region, kind)
			// The library misprints Argentina's mobile numbers.
			if example == nil || region == "AR" {
				continue
			}
			want := phonenumbers.Format(example, phonenumbers.E164)
			if !fitsE164(want[1:]) {
				continue
			}
			for _, format := range []phonenumbers.PhoneNumberFormat{phonenumbers.NATIONAL, phonenumbers.INTERNATIONAL, phonenumbers.RFC3966} {
				typed := phonenumbers.Format(example, format)
				if id, err := s.ParsePhone(typed, region); id.Key != want {
					t.Errorf("%q in %s = %q, %v; want %s", typed, region, id.Key, err, want)
				}
			}
			for _, other := range []string{region, "US", "CA", "RU", "DE"} {
				if InRegion(want, other) != (other == region) {
					t.Errorf("%s of %s: in %s is %t", want, region, other, other != region)
				}
			}
		}
	}
}

func TestAnyStoredNumberFindsItself(t *testing.T) {
	s := DefaultSettings()
	rapid.Check(t, func(t *rapid.T) {
		stored := rapid.StringMatching(`\+(1|7|44|49|54|55|39|[1-9]\d\d)[018]{0,2}\d{6,10}`).Draw(t, "stored")
		id, err := s.ParsePhone(stored, rapid.SampledFrom([]string{"", "GB", "US"}).Draw(t, "region"))
		if err != nil || id.Keys()[0] != stored {
			t.Fatalf("keys %v, %v", id.Keys(), err)
		}
		if again, _ := s.Parse(Phone, id.Value); !slices.Equal(again.Keys(), []string{id.Key}) {
			t.Fatalf("%s reads again as %v", id.Value, again.Keys())
		}
	})
}

func TestPhoneRulesApplyToNewNumbersOnly(t *testing.T) {
	malformed, blocked := Error{Kind: KindFormat, Type: Phone}, Error{Kind: KindBlocked, Type: Phone, Reason: ReasonPhoneRegion}
	for _, c := range []struct {
		method, typed string
		want          Error
	}{
		{"", "(415) 555-2671", Error{}},
		{"", "+1 415 555 267", Error{}},
		{"", "+1 876 210 1234", blocked},
		{"", "+44 7400 123999", blocked},
		{isPossibleNumber, "+1 415 555 267", malformed},
		{isPossibleNumber, "+1 415 055 2671", Error{}},
		{isValidNumber, "+1 415 055 2671", malformed},
	} {
		s := DefaultSettings()
		s.Phone.Allowlist, s.Phone.Validation.Libphonenumber.Method = []string{"us"}, c.method
		if _, err := s.ParseNew(Phone, c.typed); refusal(t, err) != c.want {
			t.Errorf("ParseNew(%q) under %q: %v", c.typed, c.method, err)
		}
		if _, err := s.Parse(Phone, c.typed); err != nil {
			t.Errorf("Parse(%q): %v", c.typed, err)
		}
	}
}

func TestCheckPhoneSettings(t *testing.T) {
	var faults validate.Faults
	s := PhoneSettings{DefaultRegion: "UK", Allowlist: []string{"gb", "44"}, PinnedList: []string{"GB", "US"}}
	s.Validation.Implementation, s.Validation.Libphonenumber.Method = "regex", "isNumber"
	if s.Check(&faults); len(faults) != 5 || faults[0].Key != "ui.phone_input.default_region" {
		t.Errorf("faults:\n%v", faults.Err())
	}
}

func BenchmarkParsePhone(b *testing.B) {
	s := DefaultSettings()
	for _, typed := range []string{"+447400123999", "07400 123999"} {
		b.Run(typed, func(b *testing.B) {
			for b.Loop() {
				if _, err := s.ParsePhone(typed, "GB"); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
