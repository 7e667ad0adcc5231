package hooks

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"

	"authflow/internal/wire/fault"
	"authflow/store"
)

type tokenMutation struct {
	Payload map[string]json.RawMessage `json:"payload"`
}

type tokenPayload struct {
	User       *User          `json:"user"`
	Identities []*Identity    `json:"identities"`
	JWT        *tokenMutation `json:"jwt,omitempty"`
	IDToken    *tokenMutation `json:"id_token,omitempty"`

	claims *tokenMutation
	// issued holds our own claims, which a handler can neither change nor drop.
	issued map[string]json.RawMessage
	check  func([]byte) error
}

func (p *tokenPayload) take(approval *answer) error {
	mutations := approval.Mutations
	if approval.Demands != (Demands{}) || (mutations != nil &&
		(mutations.User != nil || (mutations.JWT != nil && p.JWT == nil) || (mutations.IDToken != nil && p.IDToken == nil))) {
		return errors.New("this event takes only a mutation of its own token")
	}
	if mutations == nil {
		return nil
	}
	mutation := cmp.Or(mutations.JWT, mutations.IDToken)
	if mutation == nil || mutation.Payload == nil {
		return nil
	}
	var info fault.Info
	for _, name := range slices.Sorted(maps.Keys(p.issued)) {
		if value, kept := mutation.Payload[name]; !kept {
			info.Removed = append(info.Removed, name)
		} else if !sameJSON(value, p.issued[name]) {
			info.Changed = append(info.Changed, name)
		}
	}
	if info.Removed != nil || info.Changed != nil {
		return fault.New(fault.InvalidMutations, "a hook may only add claims to a token").With(info)
	}
	p.claims.Payload = mutation.Payload
	maps.Copy(p.claims.Payload, p.issued)
	whole, err := json.Marshal(p.claims.Payload)
	if err != nil {
		return err
	}
	return p.check(whole)
}

// sameJSON lets a handler's own encoder spell a value differently.
func sameJSON(a, b json.RawMessage) bool {
	var first, second any
	return json.Unmarshal(a, &first) == nil && json.Unmarshal(b, &second) == nil && reflect.DeepEqual(first, second)
}

// AskAboutToken runs AccessToken or IDToken, and returns the claims with those that the handlers add.
// check says whether such a token could be used.
func (r *Runner) AskAboutToken(ctx context.Context, event Event, user *store.User, from Origin, claims []byte, check func([]byte) error) ([]byte, error) {
	p := &tokenPayload{User: UserOf(user), Identities: identitiesOf(user), check: check}
	if err := json.Unmarshal(claims, &p.issued); err != nil {
		return nil, err
	}
	if p.claims = (&tokenMutation{p.issued}); event == IDToken {
		p.IDToken = p.claims
	} else {
		p.JWT = p.claims
	}
	if err := r.run(ctx, event, user.ID, from, p); err != nil {
		return nil, err
	}
	return json.Marshal(p.claims.Payload)
}
