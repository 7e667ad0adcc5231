package pages

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"authflow/handlers/view"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/i18n"
	"authflow/internal/text/loginid"
	"authflow/internal/text/typed"
)

const regionField = "region"

// countryPicker lists the countries whose numbers are admitted, the pinned ones first.
func (j *journey) countryPicker() *view.Picker {
	settings := &j.Tenant.Settings.Flow.UI.PhoneInput
	regions, pinned := upper(settings.Allowlist), upper(settings.PinnedList)
	if len(regions) == 0 {
		regions = loginid.Regions()
	}
	picker := &view.Picker{
		Name: regionField, Label: j.Text("field.country"),
		Value: cmp.Or(settings.Region(), i18n.RegionOf(j.Request().Header.Get("Accept-Language"))),
	}
	if !slices.Contains(regions, picker.Value) {
		picker.Value, picker.Options = "", []view.Option{{Label: j.Text("field.country.choose")}}
	}
	rank := func(country i18n.Country) int { return slices.Index(append(pinned, country.Code), country.Code) }
	countries := j.Locale().Countries(regions)
	slices.SortStableFunc(countries, func(a, b i18n.Country) int { return rank(a) - rank(b) })
	for _, country := range countries {
		picker.Options = append(picker.Options, view.Option{Value: country.Code, Label: fmt.Sprintf("%s +%d", country.Name, loginid.CallingCode(country.Code))})
	}
	return picker
}

func upper(codes []string) []string { return strings.Fields(strings.ToUpper(strings.Join(codes, " "))) }

// dialled gives a number the code of the country that was picked, unless it has its own.
func (j *journey) dialled(text, region string) string {
	if compact := typed.Code(text); compact == "" || !loginid.IsRegion(region) || strings.Contains(compact, "+") {
		return text
	}
	id, err := j.Tenant.Settings.Flow.Identity.LoginID.ParsePhone(text, region)
	switch {
	case err == nil:
		return id.Value
	case strings.ContainsFunc(text, unicode.IsLetter):
		return text // A login also finds a username.
	}
	// The digits alone might pass for a number of the default region, and the code go to a stranger.
	return fmt.Sprintf("+%d", loginid.CallingCode(region))
}

// inOrder puts SMS first unless WhatsApp has a service of its own: an SMS webhook is offered both,
// and may well know only one.
func (j *journey) inOrder(channels []notify.Channel) []notify.Channel {
	if j.Tenant.Settings.Notify.WhatsApp.Provider == "" && slices.Equal(channels, []notify.Channel{notify.WhatsApp, notify.SMS}) {
		return []notify.Channel{notify.SMS, notify.WhatsApp}
	}
	return channels
}
