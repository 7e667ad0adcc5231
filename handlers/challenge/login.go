package challenge

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/wire/fault"
	"authflow/store"
)

type clientInfo struct {
	ID        string  `json:"id"`
	Name      string  `json:"name"`
	LogoURI   *string `json:"logo_uri"`
	TermsURI  *string `json:"tos_uri"`
	PolicyURI *string `json:"policy_uri"`
}

func describeClient(c *handlers.Context, request *oauth.Request) clientInfo {
	client := c.Tenant.Settings.OAuth.Client(request.ClientID)
	return clientInfo{client.ID, client.Label(), orNull(client.LogoURI), orNull(client.TermsURI), orNull(client.PolicyURI)}
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func loginInfo(c *handlers.Context) error {
	challenge, err := openChallenge(c, inQuery, c.QueryParam(challengeField))
	if err != nil {
		return err
	}
	request := challenge.request
	info := struct {
		Client    clientInfo `json:"client"`
		Scope     []string   `json:"scope"`
		ACRValues []string   `json:"acr_values"`
		LoginHint string     `json:"login_hint"`
	}{Client: describeClient(c, request), Scope: request.Scope.List(), LoginHint: request.LoginHint}
	info.ACRValues = append(info.ACRValues, strings.Fields(challenge.Params.Get("acr_values"))...)
	return c.JSON(http.StatusOK, info)
}

// identity tells a stranger nothing of the user's profile: the name is the address as typed.
type identity struct {
	DisplayName string  `json:"display_name"`
	AvatarURL   *string `json:"avatar_url"`
	HasAccount  bool    `json:"has_account"`
}

func requireIdentity(c *handlers.Context) error {
	var body struct {
		Challenge string `json:"login_challenge"`
		Address   string `json:"identifier_value"`
		Reset     bool   `json:"password_reset"`
	}
	if err := c.ReadJSON(&body); err != nil {
		return err
	}
	challenge, err := openChallenge(c, inBody, body.Challenge)
	if err != nil {
		return err
	}
	if body.Address == "" {
		return errRequired(inBody, "identifier_value")
	}
	result, err := begin(c, challenge, flow.Claimant{Address: body.Address, Reset: body.Reset})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		Identity identity    `json:"identity"`
		Step     offeredStep `json:"authn_step"`
	}{identity{DisplayName: strings.TrimSpace(body.Address), HasAccount: dueIn(result).Relief != nil}, offer(result)})
}

// begin starts the challenge's flow over. Only a state that ResumeChallenge could not find again goes into a cookie.
func begin(c *handlers.Context, challenge *loginChallenge, claimant flow.Claimant) (*flow.Result, error) {
	visit, err := c.VisitIfAny()
	if err != nil {
		return nil, err
	}
	if c.Tenant.OAuth.Need(challenge.request, visit.Session) == oauth.NeedStepUp {
		claimant.Session = visit.Session
	}
	result, err := c.Tenant.Flows.BeginChallenge(c.Ctx(), challenge.caller(c), challenge.request, claimant)
	if err != nil {
		return nil, err
	}
	if held := heldProcess(c); held.underWay() && (held.Offered || held.ChallengeID == challenge.ID) {
		if !held.Offered && held.UserID != result.UserID {
			return nil, errOtherIdentity(inBody)
		}
		clearProcess(c)
	}
	if result.Type == flow.Account || dueIn(result).RequestOptions != nil {
		first := processOf(challenge, result)
		first.Offered = true
		return result, first.keep(c)
	}
	return result, nil
}

// stepRequest is the body that performs a step, or without metadata initiates one.
type stepRequest struct {
	Challenge string `json:"login_challenge"`
	Step      struct {
		IdentityID string          `json:"identity_id"`
		MethodName string          `json:"method_name"`
		Metadata   json.RawMessage `json:"metadata"`
	} `json:"authn_step"`
}

func readStep(c *handlers.Context) (*stepRequest, *loginChallenge, error) {
	body := new(stepRequest)
	if err := c.ReadJSON(body); err != nil {
		return nil, nil, err
	}
	challenge, err := openChallenge(c, inBody, body.Challenge)
	switch {
	case err != nil:
		return nil, nil, err
	case body.Step.IdentityID == "":
		return nil, nil, errRequired(inBody, "identity_id")
	case body.Step.MethodName == "":
		return nil, nil, errRequired(inBody, "method_name")
	}
	return body, challenge, nil
}

// initStep mails a new code. A password needs no preparation, so for one it only checks that there is one.
func initStep(c *handlers.Context) error {
	body, challenge, err := readStep(c)
	if err != nil {
		return err
	}
	method := methodNamed(body.Step.MethodName)
	if method != store.PrimaryEmailCode && method != store.PrehashedPassword {
		return errMethodName("emailed_code or prehashed_password")
	}
	state, err := stateToInit(c, challenge, body.Step.IdentityID, method)
	if err != nil {
		return err
	}
	if err := requireDue(state, challenge.request, method); err != nil {
		err.Desc = initing + err.Desc
		return err
	}
	if method == store.PrimaryEmailCode {
		if err := mailCode(c, challenge, state); err != nil {
			return err
		}
	}
	return c.NoContent(http.StatusNoContent)
}

// stateToInit returns the state in the caller's process token if the method is due there, and else the flow's first.
func stateToInit(c *handlers.Context, challenge *loginChallenge, identityID string, method store.Method) (*flow.Result, error) {
	flows, caller := c.Tenant.Flows, challenge.caller(c)
	if held := heldProcess(c); held.underWay() && held.UserID == identityID {
		if state, err := flows.Show(c.Ctx(), caller, held.State); err == nil && slices.Contains(dueIn(state).Methods, method) {
			return state, nil
		}
	}
	return flows.ResumeChallenge(c.Ctx(), caller, challenge.request, identityID, method)
}

func mailCode(c *handlers.Context, challenge *loginChallenge, state *flow.Result) error {
	send := flow.Answer{Authentication: store.PrimaryEmailCode, Resend: true}
	_, err := c.Tenant.Flows.Submit(c.Ctx(), challenge.caller(c), state.Token, send.Input())
	return err
}

func performStep(c *handlers.Context) error {
	body, challenge, err := readStep(c)
	if err != nil {
		return err
	}
	given, err := readProof(c, body.Step.MethodName, body.Step.Metadata)
	if err != nil {
		return err
	}
	state, err := stateFor(c, challenge, body.Step.IdentityID, given.Authentication)
	if err != nil {
		return err
	}
	if err := requireDue(state, challenge.request, given.Authentication); err != nil {
		return err
	}
	result, err := c.Tenant.Flows.SubmitWith(c.Ctx(), challenge.caller(c), state.Token, given.Input(), given.attach)
	if err == nil {
		err = processOf(challenge, result).keep(c)
	}
	// A client that is told to ask for a code takes it that one has been mailed.
	if err == nil && result.Outcome == nil && dueIn(result).Methods[0] == store.PrimaryEmailCode {
		err = mailCode(c, challenge, result)
	}
	if err != nil && !errors.Is(err, flow.ErrCodePending) {
		return err
	}
	return sayWhatIsNext(c, challenge, result)
}

// stateFor returns the state in the caller's process token, or without one the flow's first.
func stateFor(c *handlers.Context, challenge *loginChallenge, identityID string, next store.Method) (*flow.Result, error) {
	flows, caller, held := c.Tenant.Flows, challenge.caller(c), heldProcess(c)
	switch {
	case !held.underWay():
		return flows.ResumeChallenge(c.Ctx(), caller, challenge.request, identityID, next)
	case held.ChallengeID != challenge.ID:
		return nil, errOtherChallenge()
	case held.UserID != identityID:
		return nil, errOtherIdentity(inBody)
	}
	state, err := flows.Show(c.Ctx(), caller, held.State)
	if fault.Is(err, fault.FlowNotFound) {
		clearProcess(c)
	}
	return state, err
}

func sayWhatIsNext(c *handlers.Context, challenge *loginChallenge, result *flow.Result) error {
	type next struct {
		Next       string      `json:"next"`
		Step       offeredStep `json:"authn_step,omitzero"`
		RedirectTo string      `json:"redirect_to,omitempty"`
		CSRFToken  string      `json:"csrf_token,omitempty"`
	}
	if result.Outcome == nil {
		return c.JSON(http.StatusOK, next{Next: "authn_step", Step: offer(result)})
	}
	ticket := &oauth.Ticket{Request: challenge.request, Session: result.Outcome.Session, SignIn: result.Type != flow.Account}
	target, err := withTicket(c, c.URL(authorizePath), loginVerifier, ticket)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, next{Next: "redirect", RedirectTo: target, CSRFToken: csrfTokenOf(c, ticket.Session)})
}
