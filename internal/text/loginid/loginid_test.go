package loginid

import (
	"errors"
	"net/mail"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"authflow/internal/base/validate"
)

func TestSpellingsOfOneID(t *testing.T) {
	s := DefaultSettings()
	for want, spellings := range map[ID][]string{
		{Email, "jo.doe@example.com", "jo.doe@example.com", ""}: {
			"Jo.Doe@Example.com", " jo.doe@example.com \r\n", "\u200bjo.doe@example.com\u00a0", "ｊｏ.doe＠example。com",
		},
		{Email, "jo+shop@example.com", "jo+shop@example.com", ""}:         {"jo+shop@example.com"},
		{Email, "o'neil@b", "o'neil@b", ""}:                               {"O'Neil@B"},
		{Email, "josé@bücher.example", "josé@xn--bcher-kva.example", ""}:  {"JOSE\u0301@BÜCHER.example", "josé@xn--bcher-kva.example"},
		{Email, "weiß@straße.example", "weiss@xn--strae-oqa.example", ""}: {"Weiß@straße.example"},
		{Phone, "+85240000000", "+85240000000", ""}:                       {"+852 4000 0000", "(+852) 4000–0000", "＋８５２　４０００　００００", "\u202a+852.4000.0000\u202c"},
		{Phone, "+442079460000", "+442079460000", ""}:                     {"+44 (0)20 7946 0000", "+44 (20) 7946/0000"},
		{Username, "jo_doe-1.x", "jo_doe-1.x", ""}:                        {" Jo_Doe-1.X", "ｊｏ_doe-1.x"},
	} {
		for _, typed := range spellings {
			if got, err := s.ParseNew(want.Type, typed); err != nil || got != want {
				t.Errorf("%q = %v, %v; want %v", typed, got, err, want)
			}
		}
	}
}

func TestMendedSpellingsKeepTheirLiteralKey(t *testing.T) {
	s := DefaultSettings()
	for typed, want := range map[string]ID{
		"Jo.O’Neil@example.com":         {Email, "jo.o'neil@example.com", "jo.o'neil@example.com", "jo.o’neil@example.com"},
		"o´neil@example.com":            {Email, "o'neil@example.com", "o'neil@example.com", ""},
		"jo–ann@example.com":            {Email, "jo-ann@example.com", "jo-ann@example.com", "jo–ann@example.com"},
		"jo\u00adann@exam\u200bple.com": {Email, "joann@example.com", "joann@example.com", ""},
		"mailto:jo@example.com":         {Email, "jo@example.com", "jo@example.com", ""},
		"<jo@example.com>":              {Email, "jo@example.com", "jo@example.com", ""},
		"+44 07400 123999":              {Phone, "+447400123999", "+447400123999", "+4407400123999"},
		"+54 11 15 2345 6789":           {Phone, "+5491123456789", "+5491123456789", "+54111523456789"},
		"jo–ann٤٢":                      {Username, "jo-ann42", "jo-ann42", ""},
	} {
		if got, err := s.Parse(want.Type, typed); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", typed, got, err, want)
		}
	}
}

func refusal(t *testing.T, err error) Error {
	t.Helper()
	if refused, ok := errors.AsType[*Error](err); ok {
		return *refused
	}
	if err != nil {
		t.Fatalf("unexpected kind of error: %v", err)
	}
	return Error{}
}

func TestMalformedIDs(t *testing.T) {
	s := DefaultSettings()
	for kind, inputs := range map[Type][]string{
		Email: {
			"x", "@b", "a@", "a@b@c", "Name <a@b>", "a b@c", "a@b,c", "a..b@c", ".a@c", "a@b..c", "a@b.", "a\r\nBcc:x@b",
			"a\x00@b", "a\u202eb@c", "a\xff@b", `"a"@b`, "a@[127.0.0.1]",
		},
		Phone:    {"98765432", "+123456", "+1234567890123456", "+0123456789", "+1 415 555 CALL", "++14155552671", "+1415\n5552671"},
		Username: {"jo doe", "josé", "jo@doe", "jo\x7fdoe"},
		"fax":    {"1234"},
	} {
		for _, typed := range inputs {
			if _, err := s.Parse(kind, typed); refusal(t, err) != (Error{Kind: KindFormat, Type: kind}) {
				t.Errorf("%s %q: %v", kind, typed, err)
			}
		}
	}
}

func TestLengths(t *testing.T) {
	s := DefaultSettings()
	s.Keys = append(s.Keys, Key{Type: Username, MaxLength: 5})
	for typed, want := range map[string]Error{
		"\t\t":                          {Kind: KindRequired, Type: Email},
		strings.Repeat("a", 319) + "@b": {Kind: KindMaxLength, Type: Email, Actual: 321, Limit: 320},
		"abcdef":                        {Kind: KindMaxLength, Type: Username, Actual: 6, Limit: 5},
		strings.Repeat("1", 500):        {Kind: KindMaxLength, Type: Phone, Actual: 500, Limit: 40},
	} {
		if _, err := s.Parse(want.Type, typed); refusal(t, err) != want {
			t.Errorf("%q: %v, want %v", typed, err, &want)
		}
	}
}

func TestBlockRulesApplyToSignupOnly(t *testing.T) {
	s := DefaultSettings()
	s.Types.Email = EmailSettings{
		BlockPlusSign:   true,
		DomainAllowlist: []string{"@Example.com", "bücher.example"},
		DomainBlocklist: []string{"junk.example"},
	}
	s.Types.Username.ExcludedKeywords = []string{"Acme"}
	for _, c := range []struct {
		kind          Type
		typed, reason string
	}{
		{Email, "jo@EXAMPLE.com", ""},
		{Email, "jo@xn--bcher-kva.example", ""},
		{Email, "jo＋a@example.com", "BlockPlusSign"},
		{Email, "jo@mx.junk.example", "EmailDomainBlocklist"},
		{Email, "jo@notjunk.example", "EmailDomainAllowlist"},
		{Email, "jo@guest.example.com", "EmailDomainAllowlist"},
		{Username, "Admin", "UsernameReserved"},
		{Username, "admiral", ""},
		{Username, "the_acme_team", "UsernameExcludedKeywords"},
	} {
		if _, err := s.ParseNew(c.kind, c.typed); refusal(t, err).Reason != c.reason || (err == nil) != (c.reason == "") {
			t.Errorf("ParseNew(%q): %v, want reason %q", c.typed, err, c.reason)
		}
		if _, err := s.Parse(c.kind, c.typed); err != nil {
			t.Errorf("Parse(%q): %v", c.typed, err)
		}
	}
}

func TestCaseAndDotSettings(t *testing.T) {
	s := Settings{Types: TypeSettings{EmailSettings{CaseSensitive: true, IgnoreDotSign: true}, UsernameSettings{CaseSensitive: true}}}
	if id, _ := s.Parse(Email, "Jo.Doe@Example.com"); id != (ID{Email, "Jo.Doe@example.com", "JoDoe@example.com", ""}) {
		t.Errorf("email = %v", id)
	}
	if id, _ := s.Parse(Username, "Jose\u0301"); id.Key != "José" {
		t.Errorf("username = %v", id)
	}
}

func TestAParsedIDIsStableAndSafeInHeaders(t *testing.T) {
	s := DefaultSettings()
	s.Types.Username.ASCIIOnly = false
	rapid.Check(t, func(t *rapid.T) {
		kind := rapid.SampledFrom([]Type{Email, Phone, Username}).Draw(t, "type")
		typed := rapid.StringMatching(map[Type]string{
			Email: `(\pL|[.+ß\x00-\x7f]){1,4}@(\pL|[a-z.]){1,4}`, Phone: `\+[0-9０-９ ().\n-]{7,18}`, Username: `(\pL|\pM|.){1,4}`,
		}[kind]).Draw(t, "typed")
		id, err := s.Parse(kind, typed)
		if err != nil {
			return
		}
		id.Literal = ""
		if again, err := s.Parse(kind, id.Value); err != nil || again != id {
			t.Fatalf("%+q parses again as %+q, %v", id, again, err)
		}
		if strings.ContainsFunc(id.Value+id.Key, unicode.IsControl) {
			t.Fatalf("%+q holds a control character", id)
		}
		if _, err := mail.ParseAddress(id.Value); kind == Email && err != nil {
			t.Fatalf("%+q: %v", id, err)
		}
	})
}

func TestMask(t *testing.T) {
	for kind, cases := range map[Type]map[string]string{
		Email: {"johndoe@example.com": "joh****@example.com", "a@example.com": "*@example.com", "éèêë@b": "éè**@b", "": ""},
		Phone: {
			"+85298765432": "+8529876****", "+14155552671": "+141555*****", "+447400123456": "+4474001*****",
			"+79123456789": "+791234*****", "+353851234567": "+3538512*****", "+": "*",
		},
		Username: {"jodoe": "jo***"},
	} {
		for value, want := range cases {
			if got := Mask(kind, value); got != want {
				t.Errorf("Mask(%q) = %q, want %q", value, got, want)
			}
		}
	}
}

func TestCheck(t *testing.T) {
	var faults validate.Faults
	s := DefaultSettings()
	if s.Check(&faults); len(faults) > 0 {
		t.Fatal(faults.Err())
	}
	s.Keys = append(s.Keys, Key{Type: Email}, Key{Type: "fax", MaxLength: -1})
	s.Types.Email.DomainBlocklist = []string{"*.example.com"}
	s.Types.Username.ExcludedKeywords = []string{""}
	if s.Check(&faults); len(faults) != 5 || faults[0].Key != "identity.login_id.keys[1].type" {
		t.Errorf("faults:\n%v", faults.Err())
	}
}
