package flow

import (
	"slices"

	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
)

// Channels returns every channel on which a public flow may send a code or link.
func (s *Settings) Channels() []notify.Channel {
	var channels []notify.Channel
	// What a generated flow asks for only because of a closed signup must not stop a start.
	plain := *s
	plain.Flows = Definitions{}
	for _, flowType := range PublicTypes() {
		if flowType == Signup && s.Authentication.PublicSignupDisabled || flowType == Recovery && !s.ForgotPassword.Enabled {
			continue
		}
		if !s.Flows.replacesDefault(flowType) {
			channels = append(channels, s.channelsIn(plain.generate(flowType), nil)...)
		}
		for _, definition := range s.Flows.of(flowType) {
			channels = append(channels, s.channelsIn(definition.Steps, nil)...)
		}
	}
	slices.Sort(channels)
	return slices.Compact(channels)
}

// channelsIn walks steps that come after the user has typed one of the given types of login ID.
func (s *Settings) channelsIn(steps []Step, typed []loginid.Type) (channels []notify.Channel) {
	for i := range steps {
		step, before := &steps[i], slices.Clip(typed)
		for _, branch := range step.OneOf {
			within := before
			if branch.Identification.IsLoginID() {
				within = append(within, loginid.Type(branch.Identification))
				typed = append(typed, loginid.Type(branch.Identification))
			}
			if kind := AddressType(branch.Authentication); kind != "" {
				channels = append(channels, s.channels(kind)...)
			}
			channels = append(channels, s.channelsIn(branch.Steps, within)...)
		}
		channels = append(channels, s.channelsAt(step, typed)...)
	}
	return channels
}

func (s *Settings) channelsAt(step *Step, typed []loginid.Type) (channels []notify.Channel) {
	if step.Type == SelectDestination && (step.EnumerateDestinations || slices.Contains(typed, loginid.Username)) {
		typed = s.LoginIDTypes()
	}
	for _, kind := range typed {
		if step.Type == Verify && kind != loginid.Username {
			channels = append(channels, s.channels(kind)...)
		}
		for _, delivery := range s.recoveryDeliveries(step) {
			if step.Type == SelectDestination && delivery.reaches(kind) {
				channels = append(channels, delivery.Channel)
			}
		}
	}
	return channels
}

func (s *Settings) recoveryDeliveries(step *Step) []Delivery {
	if step.AllowedChannels != nil {
		return step.AllowedChannels
	}
	return slices.Concat(s.UI.ForgotPassword.Email, s.UI.ForgotPassword.Phone)
}
