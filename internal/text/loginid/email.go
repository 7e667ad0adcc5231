package loginid

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/text/unicode/norm"
)

func (s *EmailSettings) normalize(typed string) (id ID, ok bool) {
	mended := mendEmail(typed)
	id.Value, id.Key, ok = s.spell(mended)
	if mended != typed {
		if _, literal, _ := s.spell(typed); literal != id.Key {
			id.Literal = literal
		}
	}
	return id, ok
}

// mendEmail leaves a domain's dashes alone, as they may spell somebody else's domain.
func mendEmail(typed string) string {
	if scheme, rest, ok := strings.Cut(typed, ":"); ok && strings.EqualFold(scheme, "mailto") {
		typed = rest
	}
	if strings.HasPrefix(typed, "<") && strings.HasSuffix(typed, ">") {
		typed = typed[1 : len(typed)-1]
	}
	if !strings.ContainsFunc(typed, func(r rune) bool { return r > unicode.MaxASCII }) {
		return typed
	}
	// NFKC takes one of the quotes apart, and makes another out of ŉ.
	typed = smartQuotes.Replace(norm.NFKC.String(smartQuotes.Replace(typed)))
	local, domain, _ := strings.Cut(hyphensAndBreaks.Replace(typed), "@")
	return smartDashes.Replace(local) + "@" + domain
}

func (s *EmailSettings) spell(typed string) (value, key string, ok bool) {
	local, domain, _ := strings.Cut(norm.NFKC.String(typed), "@")
	key = local
	if !s.CaseSensitive {
		// Folding turns ß into ss, which may be another mailbox, so only the key is folded.
		local = norm.NFKC.String(strings.ToLower(local))
		key = fold(local)
	}
	ascii, ok := asciiDomain(domain)
	if !ok || !isDotAtom(local) {
		return "", "", false
	}
	domain, err := idna.Lookup.ToUnicode(ascii)
	if err != nil {
		return "", "", false
	}
	if s.IgnoreDotSign {
		key = strings.ReplaceAll(key, ".", "")
	}
	return local + "@" + domain, key + "@" + ascii, true
}

// isDotAtom accepts the unquoted local parts of RFC 6532, which are safe in any mail header.
func isDotAtom(local string) bool {
	return !hasEmptyPart(local) && !strings.ContainsFunc(local, func(r rune) bool {
		return !unicode.IsGraphic(r) || unicode.IsSpace(r) || r == utf8.RuneError || strings.ContainsRune(`"(),:;<>@[\]`, r)
	})
}

func asciiDomain(domain string) (string, bool) {
	ascii, err := idna.Lookup.ToASCII(domain)
	return ascii, err == nil && !hasEmptyPart(ascii)
}

func hasEmptyPart(dotted string) bool { return strings.Contains("."+dotted+".", "..") }

func (s *EmailSettings) blockReason(id ID) string {
	local, domain, _ := strings.Cut(id.Key, "@")
	switch {
	case s.BlockPlusSign && strings.Contains(local, "+"):
		return "BlockPlusSign"
	case listsDomain(s.DomainBlocklist, domain, true):
		return "EmailDomainBlocklist"
	case len(s.DomainAllowlist) > 0 && !listsDomain(s.DomainAllowlist, domain, false):
		return "EmailDomainAllowlist"
	}
	return ""
}

func listsDomain(list []string, domain string, subdomains bool) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		listed, ok := listedDomain(entry)
		return ok && (domain == listed || subdomains && strings.HasSuffix(domain, "."+listed))
	})
}

func listedDomain(entry string) (string, bool) {
	return asciiDomain(strings.TrimPrefix(strings.TrimSpace(entry), "@"))
}
