package config

import (
	"strings"
	"testing"
)

func TestWhatIsLikelyMisreadGetsAWarningWithItsLine(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"# Z\xfcrich\r\nbranding: {name: \xcd\xe8\xe3\xe0}\r\n": "save the file as UTF-8",
		"smtp:\r\n  password: “s3cret”\r\n":                     "curly quotes",
		"\nsmtp: {password: ‘s3cret’, port: 25}":                "curly quotes",
		"smtp:\n  password: ${s3cret}\n":                        "AUTHFLOW_ variable",
		"\ndata_dir: ~/s3cret":                                  "write the path out",

		"# Z\xfcrich: “a”\nbranding: {name: Shop}": "",
		"branding: {name: Jo’s “Café”}":            "",
		"branding: {name: '“Café”'}":               "",
	} {
		var got string
		for _, warning := range mustLoad(t, text).Warnings {
			if strings.HasPrefix(warning, "line ") {
				got += warning
			}
		}
		if strings.HasPrefix(got, "line 2 of") != (want != "") || (got == "") != (want == "") || !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
