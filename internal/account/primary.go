package account

import (
	"context"
	"slices"

	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// MakePrimary puts a verified address first. The first identity names the account, and the first
// of each type is the one that apps are given and notices go to.
func (e *Editor) MakePrimary(ctx context.Context, id string) (*Result, error) {
	if err := e.requireRecent(); err != nil {
		return nil, err
	}
	return e.apply(ctx, func(c *change) error {
		i, err := c.identity(id)
		if err != nil || i == 0 {
			return err
		}
		chosen := c.Identities[i]
		if !chosen.Verified || chosen.Type == store.ByProvider {
			return fault.New(fault.Invalid, "only a verified email address or phone number can be primary")
		}
		c.Identities = slices.Insert(slices.Delete(c.Identities, i, i+1), 0, chosen)
		c.emit(events.UserUpdated, string(chosen.Type))
		return nil
	})
}

// yieldPlace swaps an identity that is about to go with its heir, and returns where it then stands.
// The heir is a later one of its type, verified if any is.
func (c *change) yieldPlace(i int) int {
	heir := i
	for j := i + 1; j < len(c.Identities); j++ {
		if next := c.Identities[j]; next.Type == c.Identities[i].Type && (heir == i || (next.Verified && !c.Identities[heir].Verified)) {
			heir = j
		}
	}
	c.Identities[i], c.Identities[heir] = c.Identities[heir], c.Identities[i]
	return heir
}

func (c *change) identity(id string) (int, error) {
	i := slices.IndexFunc(c.Identities, func(identity store.Identity) bool { return identityID(identity) == id })
	if i < 0 {
		return 0, fault.New(fault.NotFound, "identity not found")
	}
	return i, nil
}
