// Package hooks asks the operator's own server before a user, a profile, a token or a sign-in goes through.
//
// The calls speak Authgear's blocking hooks. Handlers run one at a time, each seeing what the earlier
// ones changed, and the first refusal or failure refuses the operation. Callers ask before they open
// a transaction or spend anything, so a handler that is slow or down holds no lock and costs nothing.
package hooks

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/text/language"

	"authflow/internal/outbound/guarded"
	"authflow/internal/wire/fault"
)

// Runner asks the handlers of one tenant.
type Runner struct {
	*Settings
	TenantID string
	Now      func() time.Time

	lastSeq atomic.Int64
}

// Origin says where an operation came from.
type Origin struct {
	ByOperator bool
	IP         netip.Addr
	// Languages is an Accept-Language value.
	UserAgent, Languages string
	// State and UIState are those of the client's authorization request.
	ClientID, State, UIState string
}

type envelope struct {
	ID      string       `json:"id"`
	Seq     int64        `json:"seq"`
	Type    Event        `json:"type"`
	Payload payload      `json:"payload"`
	Context eventContext `json:"context"`
}

type eventContext struct {
	Timestamp   int64      `json:"timestamp"`
	UserID      *string    `json:"user_id"`
	TriggeredBy string     `json:"triggered_by"`
	Languages   []string   `json:"preferred_languages"`
	Language    string     `json:"language"`
	Location    *string    `json:"geo_location_code"`
	Audit       struct{}   `json:"audit_context"`
	IP          netip.Addr `json:"ip_address,omitzero"`
	UserAgent   string     `json:"user_agent,omitempty"`
	TenantID    string     `json:"app_id"`
	ClientID    string     `json:"client_id,omitempty"`
	OAuth       struct {
		State   string `json:"state,omitempty"`
		UIState string `json:"x_state,omitempty"`
	} `json:"oauth,omitzero"`
}

// payload is what an event is about. It takes in each approval, so that the next handler sees the result.
type payload interface{ take(approval *answer) error }

// answer is a handler's reply. Which of the fields an event allows, its payload decides.
type answer struct {
	Allowed *bool   `json:"is_allowed"`
	Title   *string `json:"title"`
	Reason  *string `json:"reason"`

	Mutations *struct {
		User    *UserMutation  `json:"user"`
		JWT     *tokenMutation `json:"jwt"`
		IDToken *tokenMutation `json:"id_token"`
	} `json:"mutations"`
	Demands
}

func (r *Runner) run(ctx context.Context, event Event, userID string, from Origin, about payload) error {
	message := envelope{Seq: r.nextSeq(), Type: event, Payload: about, Context: r.contextOf(userID, from)}
	message.ID = fmt.Sprintf("%016x", message.Seq)
	ctx, cancel := context.WithTimeout(ctx, time.Duration(r.TotalTimeout)*time.Second)
	defer cancel()
	for _, handler := range r.Handlers {
		if handler.Event != event {
			continue
		}
		reply, err := r.call(ctx, handler, &message)
		if err != nil {
			return err
		}
		if !*reply.Allowed {
			return errDisallowed(event, reply)
		}
		if err := about.take(reply); err != nil {
			return errUnusable(event, err)
		}
	}
	return nil
}

// nextSeq rises with time, so that nodes which share no counter still number events in about their order.
func (r *Runner) nextSeq() int64 {
	for {
		last := r.lastSeq.Load()
		if next := max(last+1, r.Now().UnixMicro()); r.lastSeq.CompareAndSwap(last, next) {
			return next
		}
	}
}

func (r *Runner) contextOf(userID string, from Origin) eventContext {
	c := eventContext{
		Timestamp: r.Now().Unix(), TriggeredBy: "user", Languages: []string{}, Language: "en",
		IP: from.IP, UserAgent: from.UserAgent, TenantID: r.TenantID, ClientID: from.ClientID,
	}
	c.OAuth.State, c.OAuth.UIState = from.State, from.UIState
	if userID != "" {
		c.UserID = &userID
	}
	if from.ByOperator {
		c.TriggeredBy = "admin_api"
	}
	tags, _, _ := language.ParseAcceptLanguage(from.Languages) // What does not parse is no preference.
	for _, tag := range tags {
		c.Languages, c.Language = append(c.Languages, tag.String()), tags[0].String()
	}
	return c
}

func (r *Runner) call(ctx context.Context, handler Handler, message *envelope) (*answer, error) {
	body, err := json.Marshal(message)
	if err != nil {
		return nil, err
	}
	header := http.Header{"Content-Type": {"application/json"}}
	if r.Secret != "" {
		mac := hmac.New(sha256.New, []byte(r.Secret))
		mac.Write(body)
		header.Set("X-Authgear-Body-Signature", hex.EncodeToString(mac.Sum(nil)))
	}
	client := guarded.Client{Timeout: time.Duration(r.Timeout) * time.Second, PublicOnly: r.PublicOnly || handler.PublicOnly}
	reply, err := client.Post(ctx, handler.URL, header, body)
	switch err = cmp.Or(err, reply.Cut); {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, failure(fault.HookTimeout, message.Type, "did not answer in time").Because(err)
	case reply.Status != 0 && !reply.Accepted():
		refusal := failure(fault.HookInvalid, message.Type, fmt.Sprint("answered with the status ", reply.Status))
		refusal.Info.StatusCode = reply.Status
		return nil, refusal
	case errors.Is(err, guarded.ErrTooLarge):
		return nil, errInvalid(message.Type, err)
	case err != nil:
		return nil, failure(fault.HookUnreachable, message.Type, "could not be reached").Because(err)
	}
	parsed, err := parseAnswer(reply.Body)
	if err != nil {
		return nil, errInvalid(message.Type, err)
	}
	return parsed, nil
}

// parseAnswer is strict, since a misspelt key may have been meant to demand something.
func parseAnswer(body []byte) (*answer, error) {
	reply, decoder := new(answer), json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	switch err := decoder.Decode(reply); {
	case err != nil:
		return nil, inPlainWords(err)
	case reply.Allowed == nil:
		return nil, errors.New("is_allowed is missing")
	case *reply.Allowed && (reply.Title != nil || reply.Reason != nil):
		return nil, errors.New("title and reason belong to a refusal")
	}
	return reply, nil
}

// inPlainWords spares the handler's author the names of our types.
func inPlainWords(err error) error {
	if misfit, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		member := strings.TrimPrefix(misfit.Field, "Demands.")
		return fmt.Errorf("%s cannot be a JSON %s", cmp.Or(member, "the answer"), misfit.Value)
	}
	if _, malformed := errors.AsType[*json.SyntaxError](err); malformed || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it is not JSON")
	}
	return errors.New(strings.TrimPrefix(err.Error(), "json: "))
}

func failure(reason fault.Reason, event Event, what string) *fault.Error {
	return fault.New(reason, fmt.Sprintf("the hook for %s %s", event, what)).With(fault.Info{EventType: string(event)})
}

func errInvalid(event Event, why error) *fault.Error {
	return failure(fault.HookInvalid, event, "gave an answer that cannot be used: "+why.Error())
}

func errUnusable(event Event, why error) error {
	if refusal, ok := errors.AsType[*fault.Error](why); ok && refusal.Reason == fault.InvalidMutations {
		refusal.Info.EventType = string(event)
		return refusal
	}
	return errInvalid(event, why)
}

func errDisallowed(event Event, reply *answer) error {
	why := fault.HookReason{Title: *cmp.Or(reply.Title, new("")), Reason: *cmp.Or(reply.Reason, new(""))}
	return fault.New(fault.HookDisallowed, cmp.Or(why.String(), "disallowed by a hook")).
		With(fault.Info{EventType: string(event), Reasons: []fault.HookReason{why}})
}
