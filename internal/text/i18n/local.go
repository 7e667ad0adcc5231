package i18n

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
)

// InZone returns a time as it reads in a named time zone, or in UTC if that is unknown.
func InZone(t time.Time, zone string) time.Time {
	if location, err := time.LoadLocation(zone); err == nil && location != time.Local {
		return t.In(location)
	}
	return t.UTC()
}

// Date words a day. The month is spelled out, so that no reader takes it for the day.
func (l *Language) Date(t time.Time) string {
	month := strconv.Itoa(int(t.Month()))
	if names := strings.Split(l.Text("date.months"), ","); len(names) == int(time.December) {
		month = strings.TrimSpace(names[t.Month()-1])
	}
	return l.Text("date.day", "day", strconv.Itoa(t.Day()), "month", month, "year", strconv.Itoa(t.Year()))
}

// Time words a moment, with its time zone.
func (l *Language) Time(t time.Time) string {
	return l.Text("date.time", "date", l.Date(t), "time", t.Format("15:04\u00a0MST"))
}

// Name is what the language calls itself.
func (l *Language) Name() string {
	if name := display.Self.Name(l.tag); name != "" {
		return name
	}
	return l.Tag()
}

// Languages lists the catalog, English first.
func (c *Catalog) Languages() []*Language { return slices.Clone(c.languages) }

// Country is an ISO 3166 code and its name.
type Country struct{ Code, Name string }

// Countries names regions, in the order of the language's alphabet.
func (l *Language) Countries(codes []string) []Country {
	namer := display.Regions(l.tag)
	if namer == nil {
		namer = display.English.Regions()
	}
	countries := make([]Country, len(codes))
	for i, code := range codes {
		countries[i] = Country{code, code}
		if region, err := language.ParseRegion(code); err == nil && namer.Name(region) != "" {
			countries[i].Name = namer.Name(region)
		}
	}
	alphabet := collate.New(l.tag)
	slices.SortFunc(countries, func(a, b Country) int { return alphabet.CompareString(a.Name, b.Name) })
	return countries
}

// RegionOf returns the first country that a preference spells out, as en-GB does, or "".
func RegionOf(preference string) string {
	for _, tag := range parsePreference(preference) {
		if region, confidence := tag.Region(); confidence == language.Exact && region.IsCountry() {
			return region.String()
		}
	}
	return ""
}
