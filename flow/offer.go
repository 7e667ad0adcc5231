package flow

import (
	"slices"
	"time"

	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// FirstFactor is one way to begin the default login flow. It is read from the definition, and so
// says nothing about any user.
type FirstFactor struct {
	Method store.Method
	// After is how the user is named first. It is WithPasskey where the passkey does that itself.
	After Identification
	// Form and Channels are set for a method that sends a secret.
	Form     Form
	Channels []notify.Channel
	// Followed says that a further proof may be asked for.
	Followed bool
}

// FirstFactors lists the proofs that the default login flow can ask for first, providers apart.
func (e *Engine) FirstFactors() (factors []FirstFactor) {
	steps := e.Steps(Login, DefaultName)
	for _, way := range steps[0].OneOf {
		rest := slices.Concat(way.Steps, steps[1:])
		if way.Identification == WithPasskey {
			factors = append(factors, FirstFactor{Method: store.PrimaryPasskey, After: WithPasskey, Followed: asksForProof(rest)})
		}
		first := slices.IndexFunc(rest, isProof)
		if first < 0 || !way.Identification.IsLoginID() {
			continue
		}
		for _, branch := range rest[first].OneOf {
			factor := FirstFactor{
				Method: branch.Authentication, After: way.Identification,
				Followed: asksForProof(branch.Steps) || asksForProof(rest[first+1:]),
			}
			factor.Form, factor.Channels = e.Settings.DeliveryOf(factor.Method)
			factors = append(factors, factor)
		}
	}
	return factors
}

// DeliveryOf returns how a method's secret is sent. Both are empty if it sends none.
func (s *Settings) DeliveryOf(method store.Method) (Form, []notify.Channel) {
	kind := AddressType(method)
	if kind == "" {
		return "", nil
	}
	return s.authenticatorForm(kind), s.channels(kind)
}

func isProof(step Step) bool { return step.Type == Authenticate && !step.StepUp }

func asksForProof(steps []Step) bool {
	return anyStep(steps, func(step *Step) bool { return isProof(*step) })
}

// RecoveryOffer returns the channels by which the default recovery flow can reach a user, and how
// long the shortest-lived of its secrets lasts. There are none if recovery is switched off.
func (e *Engine) RecoveryOffer() (channels []notify.Channel, validFor time.Duration) {
	if !e.Settings.ForgotPassword.Enabled {
		return nil, 0
	}
	steps := e.Steps(Recovery, DefaultName)
	for _, way := range steps[0].OneOf {
		selection := &slices.Concat(way.Steps, steps[1:])[0] // The definition's check allows no other step here.
		anyAddress := selection.EnumerateDestinations || way.Identification == WithUsername
		for _, delivery := range e.Settings.recoveryDeliveries(selection) {
			if !anyAddress && !delivery.reaches(loginid.Type(way.Identification)) {
				continue
			}
			if period := e.Settings.ForgotPassword.ValidPeriods.of(delivery.Form); channels == nil || period < validFor {
				validFor = period
			}
			if !slices.Contains(channels, delivery.Channel) {
				channels = append(channels, delivery.Channel)
			}
		}
	}
	return channels, validFor
}
