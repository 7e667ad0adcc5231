package flow

import (
	"slices"

	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
)

// selectDestinationStep asks where the recovery code should go.
type selectDestinationStep struct{}

type destination struct {
	to *sent.Address
	Delivery
}

func (selectDestinationStep) demand(s *Settings, step *Step) (demand policy.Step) {
	for _, kind := range []loginid.Type{loginid.Email, loginid.Phone} {
		if slices.ContainsFunc(s.recoveryDeliveries(step), func(d Delivery) bool { return d.reaches(kind) }) {
			demand.Options = append(demand.Options, policy.Option{Method: codeMethod(kind), Recovers: true, AnyAddress: step.EnumerateDestinations})
		}
	}
	return demand
}

func (s selectDestinationStep) enter(t *turn) (*entry, error) {
	if !s.looksAtUser(t) {
		return nil, nil
	}
	return nil, probe(t, func() (missed bool, err error) {
		user, err := recovering(t)
		return user == nil && err == nil, err
	})
}

// looksAtUser is true if the flow asks for the user's own addresses. The list then shows that the account exists.
func (selectDestinationStep) looksAtUser(t *turn) bool { return t.step().EnumerateDestinations }

// destinations are built from what was typed, unless the step looks at the user.
// A username stands for whichever address each channel reaches.
func (s selectDestinationStep) destinations(t *turn) (destinations []destination, err error) {
	addresses := []*sent.Address{t.at(Identify).Address}
	if s.looksAtUser(t) {
		user, err := recovering(t)
		if err != nil {
			return nil, err
		}
		if user != nil {
			addresses = nil
			for i := range user.Identities {
				if own := &user.Identities[i]; policy.RecoversBy(user, own) {
					addresses = append(addresses, sent.To(own))
				}
			}
		}
	}
	for _, to := range addresses {
		for _, delivery := range t.Settings.recoveryDeliveries(t.step()) {
			if delivery.reaches(to.Type) || (to.Type == loginid.Username && !s.looksAtUser(t)) {
				destinations = append(destinations, destination{to, delivery})
			}
		}
	}
	return destinations, nil
}

func (s selectDestinationStep) show(t *turn) (Data, error) {
	destinations, err := s.destinations(t)
	data := &DestinationData{Typed{"account_recovery_select_destination_data"}, []DestinationOption{}}
	for _, d := range destinations {
		data.Options = append(data.Options, DestinationOption{displayName(d.to), d.Delivery})
	}
	return data, err
}

// displayName masks an address. A username is only ever shown to someone who has given it.
func displayName(a *sent.Address) string {
	if a.Type == loginid.Username {
		return a.Value
	}
	return a.Masked()
}

func (s selectDestinationStep) forms(t *turn) []form {
	destinations, err := s.destinations(t)
	if err != nil {
		return failing(err)
	}
	indexes := make([]int, len(destinations))
	for i := range indexes {
		indexes[i] = i
	}
	index := indexField(indexes...)
	index.Enum = true
	return []form{formOf(func(input Input) (*entry, error) {
		d := destinations[input.Int("index")]
		return &entry{Address: d.to, Channel: d.Channel, Form: d.Form}, nil
	}, index)}
}

func (selectDestinationStep) check(c checker, at string, step *Step, _ known) {
	checkDeliveries(c.faults, at+".allowed_channels", step.AllowedChannels, notify.Email, notify.SMS, notify.WhatsApp)
}
