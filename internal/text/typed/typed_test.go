package typed

import (
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

func TestSpellingsOfOneCode(t *testing.T) {
	for _, text := range []string{
		"418638", " 418 638\r\n", "418-638", "418–638", "418\u00a0638", "\u200f٤١٨٦٣٨\u200e", "۴۱۸۶۳۸", "४१८६३८", "৪১৮৬৩৮",
		"๔๑๘๖๓๘", "４１８ー６３８", "4\u200b18\u00ad638", "𝟒𝟏𝟖𝟞𝟛𝟠", "4١8۶3८",
	} {
		if code := Code(text); code != "418638" {
			t.Errorf("%+q: Code = %q", text, code)
		}
	}
}

func TestWhatEachKeeps(t *testing.T) {
	const text = "Ａb-٤ 1."
	if code, ascii := Code(text), ASCIIDigits(text); code != "Ab41." || ascii != "Ａb-4 1." {
		t.Errorf("Code = %q, ASCIIDigits = %q", code, ascii)
	}
}

func TestEveryScriptCountsFromZeroToNine(t *testing.T) {
	next := '0'
	for r := range rune(unicode.MaxRune) {
		if !unicode.IsDigit(r) {
			continue
		}
		got, folded := ASCIIDigits(string(r)), norm.NFKC.String(string(r))
		if got != string(next) || len(folded) == 1 && got != folded {
			t.Fatalf("%U reads as %s, want %c", r, got, next)
		}
		next = '0' + (next-'0'+1)%10
	}
}
