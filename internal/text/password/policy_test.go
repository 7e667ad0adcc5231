package password

import (
	"encoding/json"
	"testing"

	"authflow/internal/base/validate"
)

func strictPolicy() Policy {
	return Policy{
		MinLength: 10, UppercaseRequired: true, LowercaseRequired: true, AlphabetRequired: true, DigitRequired: true,
		SymbolRequired: true, MinimumGuessableLevel: 3, ExcludedKeywords: []string{"acme"}, HistorySize: 3,
	}
}

func TestWireForms(t *testing.T) {
	strict, usual := strictPolicy(), DefaultPolicy()
	for name, c := range map[string]struct {
		value any
		want  string
	}{
		"default policy": {usual.Describe(), `{"minimum_length":8,"history":{"enabled":false}}`},
		"strict policy": {strict.Describe(), `{"minimum_length":10,"uppercase_required":true,"lowercase_required":true,` +
			`"alphabet_required":true,"digit_required":true,"symbol_required":true,"minimum_zxcvbn_score":2,` +
			`"history":{"enabled":true,"size":3},"excluded_keywords":["acme"]}`},
		"score zero": {(&Policy{MinLength: 1, MinimumGuessableLevel: 1, HistoryDays: 9}).Describe(),
			`{"minimum_length":1,"minimum_zxcvbn_score":0,"history":{"enabled":true,"days":9}}`},
		"many violations": {strict.Violations("acme"), `[{"Name":"PasswordTooShort","Info":{"min_length":10,"pw_length":4}},` +
			`{"Name":"PasswordUppercaseRequired"},{"Name":"PasswordDigitRequired"},{"Name":"PasswordSymbolRequired"},` +
			`{"Name":"PasswordContainingExcludedKeywords"},{"Name":"PasswordBelowGuessableLevel","Info":{"min_level":3,"pw_level":2}}]`},
		"no letters":      {strict.Violations("8305-1749-62"), `[{"Name":"PasswordUppercaseRequired"},{"Name":"PasswordLowercaseRequired"},{"Name":"PasswordAlphabetRequired"}]`},
		"keyword's case":  {strict.Violations("x9-vq-ACME-tk4"), `[{"Name":"PasswordContainingExcludedKeywords"}]`},
		"good":            {strict.Violations("Tr0ub4dor&3-xkcd"), `null`},
		"accent a symbol": {strict.Violations("Tr0ub4doré3xkcd"), `null`},
		"spaces count":    {usual.Violations("  abcd  "), `null`},
		"empty":           {usual.Violations(""), `[{"Name":"PasswordTooShort","Info":{"min_length":8,"pw_length":0}}]`},
		"code points":     {usual.Violations("éééé"), `[{"Name":"PasswordTooShort","Info":{"min_length":8,"pw_length":8}}]`},
		"decomposed":      {usual.Violations("e\u0301e\u0301e\u0301e\u0301"), `[{"Name":"PasswordTooShort","Info":{"min_length":8,"pw_length":8}}]`},
		"reused":          {strict.Reused(), `{"Name":"PasswordReused","Info":{"history_days":0,"history_size":3}}`},
	} {
		if got, err := json.Marshal(c.value); err != nil || string(got) != c.want {
			t.Errorf("%s:\n got %s, %v\nwant %s", name, got, err, c.want)
		}
	}
}

func TestCheck(t *testing.T) {
	var faults validate.Faults
	for _, policy := range []Policy{DefaultPolicy(), strictPolicy()} {
		policy.Check(&faults)
	}
	if err := faults.Err(); err != nil {
		t.Fatal(err)
	}
	(&Policy{MinimumGuessableLevel: 6, HistorySize: 99, HistoryDays: -1, ExcludedKeywords: []string{" "}}).Check(&faults)
	if len(faults) != 5 || faults[0].Key != "authenticator.password.policy.min_length" {
		t.Errorf("faults:\n%v", faults.Err())
	}
}
