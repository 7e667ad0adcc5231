package pages

import (
	"encoding/json"
	"slices"
	"strconv"

	"authflow/flow"
	"authflow/internal/outbound/bots"
)

// botAnswerField is filled in by the script, as botCheckField describes.
const botAnswerField, botCheckField = "bot_response", "bot_check"

// widgetSources are where each provider's widget loads its scripts and frames from.
var widgetSources = map[bots.Type]string{
	bots.Turnstile: "https://challenges.cloudflare.com",
	bots.ReCAPTCHA: "https://www.google.com/recaptcha/ https://www.gstatic.com/recaptcha/ https://recaptcha.google.com/recaptcha/",
}

// guardedPick is the hidden field by which a form picks a guarded option.
type guardedPick struct {
	name, value string
	guard       *flow.BotProtection
}

func guardedPicks(data flow.Data) (picks []guardedPick) {
	var methods []flow.AuthenticationOption
	switch data := data.(type) {
	case *flow.IdentificationData:
		for i, option := range data.Options {
			picks = append(picks, guardedPick{"identification", string(option.Identification), option.BotProtection},
				guardedPick{"index", strconv.Itoa(i), option.BotProtection})
			if option.RequestOptions != nil {
				picks = append(picks, guardedPick{"assertion_response", "", option.BotProtection})
			}
		}
	case *flow.AuthenticationData:
		methods = data.Options
	case *flow.CreateAuthenticatorData:
		methods = data.Options
	}
	for _, option := range methods {
		picks = append(picks, guardedPick{"authentication", string(option.Authentication), option.BotProtection})
	}
	return slices.DeleteFunc(picks, func(pick guardedPick) bool { return pick.guard == nil })
}

// guardForms has each form that picks a guarded option wait for the answer to a bot check.
func (s *screen) guardForms() {
	picks := guardedPicks(s.result.Action.Data)
	if len(picks) == 0 {
		return
	}
	provider := picks[0].guard.Provider
	check, _ := json.Marshal(struct { // Strings always marshal.
		Type    bots.Type `json:"type"`
		URL     string    `json:"url"`
		SiteKey string    `json:"siteKey"`
		Script  string    `json:"script"`
		Failure string    `json:"failure"`
	}{provider.Type, provider.ChallengeURL, s.Tenant.Settings.Flow.BotProtection.Provider.SiteKey, s.Asset("bots.js"), s.Text("error.bot_check")})
	for _, form := range slices.Concat(s.Forms, s.Others) {
		if slices.ContainsFunc(picks, func(pick guardedPick) bool { return slices.Contains(form.Hidden[pick.name], pick.value) }) {
			form.With(botAnswerField, "").With(botCheckField, string(check))
			s.Widget = widgetSources[provider.Type]
		}
	}
}
