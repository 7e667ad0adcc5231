package notify

import (
	htmltemplate "html/template"
	"strconv"
	"time"

	"authflow/internal/text/device"
	"authflow/internal/text/i18n"
)

// view is what a template sees: the message, and its sentences in the reader's language.
type view struct {
	Kind     Kind
	Product  string
	Language string
	To       string
	Code     string
	Link     string
	Detail   string

	Subject string
	Intro   string
	Action  string
	Expiry  string
	Warning string
	Footer  string

	// Facts say when and where the change of a notice was made.
	Facts []fact
	Brand

	language *i18n.Language
}

type fact struct{ Label, Value string }

// Brand is how a tenant's mails look, and where they lead. Any field may be empty.
type Brand struct {
	LogoURL, HelpURL string
	// AccountURL reaches templates only in a notice about an account that still exists.
	AccountURL string
	// Accent is the colour of a button, and OnAccent that of its label.
	Accent, OnAccent htmltemplate.CSS
}

func (v view) branded(brand Brand) view {
	if v.Brand = brand; !v.Kind.isNotice() || v.Kind == AccountDeleted {
		v.AccountURL = ""
	}
	return v
}

func (v view) factsOf(m Message) (facts []fact) {
	add := func(known bool, name, value string) {
		if known {
			facts = append(facts, fact{v.Text("message.fact." + name), value})
		}
	}
	used := device.Parse(m.From.UserAgent).String()
	add(!m.At.IsZero(), "time", v.language.Time(m.At))
	add(used != "", "device", used)
	add(m.From.IP.IsValid(), "ip", m.From.IP.String())
	return facts
}

func newView(m Message, product string, language *i18n.Language) view {
	v := view{
		Kind: m.Kind, Product: product, Language: language.Tag(),
		To: oneLine(m.To), Detail: oneLine(m.Detail), language: language,
	}
	prefix := "message." + string(m.Kind)
	switch {
	case m.Kind.isNotice():
		v.Subject, v.Footer = v.Text(prefix+".subject"), v.Text("message.not_you")
		v.Facts = v.factsOf(m)
		return v
	case m.showsCode():
		prefix += ".code"
		v.Code = m.Code
	default:
		prefix += ".link"
		v.Link, v.Action = m.Link, v.Text(prefix+".action")
	}
	v.Subject, v.Intro = v.Text(prefix+".subject"), v.Text(prefix+".intro")
	v.Warning, v.Footer = v.Text("message.keep_secret"), v.Text("message.not_requested")
	v.Expiry = expiry(m.ValidFor, language)
	return v
}

// Text returns any text of the catalog, so that an operator's templates can have keys of their own.
func (v view) Text(key string) string { return v.language.Text(key, "product", v.Product) }

// expiry words a lifetime. Minutes are rounded, so a code with 4m59s left still reads as 5 minutes.
func expiry(validFor time.Duration, language *i18n.Language) string {
	key, count := "message.expires.second", validFor/time.Second
	switch rounded := validFor.Round(time.Minute); {
	case count <= 0:
		return ""
	case rounded >= 48*time.Hour:
		key, count = "message.expires.day", rounded/(24*time.Hour)
	case rounded >= time.Hour && (rounded%time.Hour == 0 || rounded > 3*time.Hour):
		key, count = "message.expires.hour", rounded/time.Hour
	case validFor >= time.Minute:
		key, count = "message.expires.minute", rounded/time.Minute
	}
	if count > 1 {
		key += "s"
	}
	return language.Text(key, "count", strconv.FormatInt(int64(count), 10))
}
