package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/handlers/oidc/internal/recall"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/tenant"
	"authflow/store"
)

var identityHeaders = [...]string{"Remote-User", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Acr", "Remote-Client"}

// visitor is who a proxy's request comes from. It never changes, and holds no secret.
// A stranger, or a client that acts for itself, has no groups and no level.
type visitor struct {
	groups  []string
	level   int
	headers [len(identityHeaders)]string
	// visit is set, without its user, for one who came by cookie.
	visit *session.Visit
}

func newVisitor(user *store.User, s *session.Session, clientID string) *visitor {
	v := &visitor{}
	if v.headers[len(v.headers)-1] = clientID; user != nil {
		v.groups, v.level = user.Groups, session.Level(s.Methods)
		v.headers = [...]string{
			headerText(user.ID, ""), headerText(user.ReliableEmail(), ""), headerText(nameOf(user), ""),
			groupList(user.Groups), strconv.Itoa(v.level), clientID,
		}
	}
	return v
}

func (v *visitor) size() int {
	size := 400 + 16*len(v.groups)
	for _, text := range v.headers {
		size += 2 * len(text)
	}
	return size
}

// doorman finds out who a visitor is, from memory where session.cache_for allows.
type doorman struct{ cookies, tokens *recall.Memory[*visitor] }

func newDoorman() doorman { return doorman{recall.New(readCookie), recall.New(readBearer)} }

func readCookie(ctx context.Context, t *tenant.Tenant, value string) (answer recall.Answer[*visitor], err error) {
	visit, err := t.Sessions.OpenCookie(ctx, value)
	if err != nil {
		return answer, err
	}
	who := newVisitor(visit.User, visit.Session, "")
	visit.User, who.visit = nil, visit
	return recall.Answer[*visitor]{Value: who, Subject: visit.Session.UserID, Until: visit.Until, Size: who.size()}, nil
}

func readBearer(ctx context.Context, t *tenant.Tenant, token string) (answer recall.Answer[*visitor], err error) {
	access, err := t.OAuth.CheckAccess(ctx, token)
	if err != nil {
		return answer, err
	}
	who, err := holderOf(access)
	if err != nil {
		return answer, err
	}
	return recall.Answer[*visitor]{Value: who, Subject: access.Subject(), Until: access.Expiry(), Size: who.size()}, nil
}

func holderOf(access *oauth.Access) (*visitor, error) {
	// No user has agreed that a third party may enter the operator's sites in their name.
	if access.Client.Type == oauth.ThirdParty {
		return nil, session.ErrEnded
	}
	return newVisitor(access.User, access.Session, access.Client.ID), nil
}

// identify tries the cookie first, since a guarded site may use the Authorization header for tokens of its own.
// A token that lacks its proof is an *oauth.Error.
func (d doorman) identify(c *handlers.Context, q question) (who *visitor, err error) {
	_, err = c.VisitThrough(func(value string) (_ *session.Visit, fresh bool, err error) {
		if who, fresh, err = d.cookies.Get(c.Ctx(), c.Tenant, value); err != nil {
			return nil, false, err
		}
		return who.visit, fresh, nil
	})
	if !errors.Is(err, session.ErrEnded) {
		return who, err
	}
	token := c.BearerToken()
	if token == "" {
		return identifyByProof(c, q)
	}
	who, _, err = d.tokens.Get(c.Ctx(), c.Tenant, token)
	if errors.Is(err, session.ErrEnded) && c.Tenant.OAuth.IsBound(token) {
		err = errNeedsProof()
	}
	return who, err
}

// identifyByProof always asks the database, where each proof is spent.
func identifyByProof(c *handlers.Context, q question) (*visitor, error) {
	token := c.Token(oauth.SchemeDPoP)
	if token == "" {
		return nil, session.ErrEnded
	}
	proof, agreed := proofAt(c, q)
	if !agreed {
		return nil, oauth.Refuse(oauth.InvalidProof, "the proxy does not say, in just one way, which method and address the proof must be for")
	}
	access, err := c.Tenant.OAuth.CheckBound(c.Ctx(), token, proof)
	if errors.Is(err, session.ErrEnded) {
		err = errDeadToken()
	}
	if err != nil {
		return nil, err
	}
	return holderOf(access)
}

// meets reports whether the user is in one group of each list.
func (v *visitor) meets(lists [][]string) bool {
	for _, list := range lists {
		if !slices.ContainsFunc(list, func(group string) bool { return slices.Contains(v.groups, strings.TrimSpace(group)) }) {
			return false
		}
	}
	return true
}

// describe sets every header, even if empty, so that a proxy overwrites any that the visitor sent.
func (v *visitor) describe(header http.Header) {
	values := v.headers
	for i, name := range identityHeaders {
		header[name] = values[i : i+1 : i+1]
	}
}

func nameOf(user *store.User) string {
	if user.Profile.Name != "" {
		return user.Profile.Name
	}
	return strings.TrimSpace(user.Profile.GivenName + " " + user.Profile.FamilyName)
}

func groupList(groups []string) string {
	escaped := make([]string, len(groups))
	for i, group := range groups {
		escaped[i] = headerText(group, ", ")
	}
	return strings.Join(escaped, ",")
}

// headerText percent-encodes what is not printable ASCII, the percent sign, and any reserved character.
func headerText(text, reserved string) string {
	unsafe := func(r rune) bool { return r < ' ' || r > '~' || r == '%' || strings.ContainsRune(reserved, r) }
	if !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var escaped strings.Builder
	for _, b := range []byte(text) {
		if unsafe(rune(b)) {
			fmt.Fprintf(&escaped, "%%%02X", b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return escaped.String()
}
