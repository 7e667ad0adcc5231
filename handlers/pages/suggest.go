package pages

import (
	"slices"
	"strings"
)

var (
	// Short domains such as me.com are left out: too many real ones are a slip away.
	popularDomains = strings.Fields(`gmail.com googlemail.com hotmail.com outlook.com yahoo.com icloud.com protonmail.com proton.me
		fastmail.com comcast.net hotmail.co.uk yahoo.co.uk btinternet.com t-online.de orange.fr wanadoo.fr foxmail.com`)
	// realNeighbours are a slip away from a popular domain, and in wide use themselves.
	realNeighbours = strings.Fields("mail.com email.com ymail.com cloud.com")
	slipsOfCom     = strings.Fields("con cmo ocm vom xom cim cpm comm coom")
)

// suggest returns the email address that was probably meant, or "".
func suggest(address string) string {
	mailbox, typed, ok := strings.Cut(strings.TrimSpace(address), "@")
	if !ok || mailbox == "" || len(address) > maxHintBytes {
		return ""
	}
	typed = strings.ToLower(typed)
	domain := typed
	if dot := strings.LastIndexByte(domain, '.'); dot > 0 && slices.Contains(slipsOfCom, domain[dot+1:]) {
		domain = domain[:dot] + ".com"
	}
	if !slices.Contains(popularDomains, domain) && !slices.Contains(realNeighbours, domain) {
		if i := slices.IndexFunc(popularDomains, func(known string) bool { return known == domain+".com" || isOneSlip(domain, known) }); i >= 0 {
			domain = popularDomains[i]
		}
	}
	if domain == typed {
		return ""
	}
	return mailbox + "@" + domain
}

// isOneSlip reports whether one key too many, too few, wrong or out of turn tells two texts apart.
func isOneSlip(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return (len(a) <= 1 && len(b) <= 1) || (len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0])
}
