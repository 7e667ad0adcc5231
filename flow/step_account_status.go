package flow

// accountStatusStep turns a disabled user away here, rather than when the flow finishes. It has no screen.
type accountStatusStep struct{}

func (accountStatusStep) enter(t *turn) (*entry, error) {
	if t.stored.Disabled {
		return nil, errDisabled(t.stored)
	}
	return skipped(), nil
}

func (accountStatusStep) show(*turn) (Data, error) { return Typed{}, nil }
func (accountStatusStep) forms(*turn) []form       { return nil }
