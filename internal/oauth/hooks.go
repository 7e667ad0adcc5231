package oauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"reflect"

	"authflow/internal/outbound/hooks"
	"authflow/store"
)

// amender lets the hooks add to a token's payload, within what check accepts.
type amender func(event hooks.Event, payload []byte, check func([]byte) error) ([]byte, error)

// amenderFor returns nil unless a hook wants to see tokens.
func (o *Server) amenderFor(ctx context.Context, client *Client, user *store.User, from netip.Addr) amender {
	if !o.hooksTokens() {
		return nil
	}
	return func(event hooks.Event, payload []byte, check func([]byte) error) ([]byte, error) {
		if !o.Hooks.Wants(event) {
			return payload, nil
		}
		return o.Hooks.AskAboutToken(ctx, event, user, hooks.Origin{IP: from, ClientID: client.ID}, payload, check)
	}
}

func (o *Server) hooksTokens() bool {
	return o.Hooks != nil && o.Hooks.Wants(hooks.AccessToken, hooks.IDToken)
}

// amendable claims can say which of them this server acts on when the token comes back.
type amendable[T any] interface {
	event() hooks.Event
	trusted() T
}

func (accessClaims) event() hooks.Event { return hooks.AccessToken }
func (idClaims) event() hooks.Event     { return hooks.IDToken }

func (c accessClaims) trusted() accessClaims {
	c.Groups = nil
	return c
}

func (c idClaims) trusted() idClaims {
	c.userClaims, c.standingClaims = userClaims{}, standingClaims{}
	return c
}

// readsAlike refuses an addition that would change what this server reads from its own token, as "SUB" would.
func readsAlike[T amendable[T]](ours, amended []byte) error {
	if len(amended) > maxClaimsBytes {
		return fmt.Errorf("the payload has %d bytes, and may have %d", len(amended), maxClaimsBytes)
	}
	var before, after T
	if errors.Join(json.Unmarshal(ours, &before), json.Unmarshal(amended, &after)) != nil || !reflect.DeepEqual(before.trusted(), after.trusted()) {
		return errors.New("an added claim has the name of one of the server's own")
	}
	return nil
}
