package loginid

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"authflow/internal/text/typed"
)

// reservedUsernames could pass for the operator, a role mailbox or a page of the site.
const reservedUsernames = `abuse account accounts admin administrator anonymous api auth billing contact
	ftp help helpdesk hostmaster info login logout mail mailer-daemon marketing me moderator no-reply noc
	nobody noreply null oauth official operator owner postmaster privacy register root sales security
	settings signin signup smtp ssladmin staff superuser support sysadmin system undefined webmaster www`

func (s *UsernameSettings) normalize(text string) (string, bool) {
	name := norm.NFKC.String(smartDashes.Replace(hyphensAndBreaks.Replace(text)))
	if s.ASCIIOnly {
		name = typed.ASCIIDigits(name)
	}
	if !s.CaseSensitive {
		name = fold(name)
	}
	return name, !strings.ContainsFunc(name, func(r rune) bool { return !s.allows(r) })
}

func (s *UsernameSettings) allows(r rune) bool {
	if r > unicode.MaxASCII && (s.ASCIIOnly || unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)) {
		return false
	}
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) || strings.ContainsRune("_-.", r)
}

func (s *UsernameSettings) blockReason(id ID) string {
	name := fold(id.Key)
	contains := func(keyword string) bool { return strings.Contains(name, fold(strings.TrimSpace(keyword))) }
	switch {
	case s.BlockReservedUsernames && slices.Contains(strings.Fields(reservedUsernames), name):
		return "UsernameReserved"
	case slices.ContainsFunc(s.ExcludedKeywords, contains):
		return "UsernameExcludedKeywords"
	}
	return ""
}
