package factors

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"authflow/handlers/internal/signin"
	"authflow/internal/oauth"
)

// code takes a login one step on, and answers with the authorization code once nothing more is due.
func code(l *login) error {
	if grant := l.params.Get("grant_type"); grant != "" && grant != "password" {
		return oauth.Refuse(oauth.UnsupportedGrantType, "grant_type must be password, whatever the authType")
	}
	a, err := l.attempt()
	if err != nil {
		return err
	}
	if waiting := l.signedIn(); waiting != nil {
		if waiting.Consented || a.Secret == "" {
			return l.answer(waiting, nil)
		}
		a.State = ""
	}
	if a.Factor == signin.Passkey && a.Secret == "" && a.State == "" {
		options, err := l.driver().RequestPasskey(l.Ctx(), "")
		if err != nil {
			return err
		}
		return l.JSON(http.StatusAccepted, challenge{Options: signin.OptionsText(options.PublicKey)})
	}
	progress, err := l.advance(a)
	switch {
	case err != nil:
		return err
	case progress.Due == signin.DueNothing:
		return l.answer(&signedIn{PushID: l.request.PushID, Session: progress.Outcome.Session}, progress.RecoveryCodes)
	}
	l.handBack(progress.State)
	if a.Secret == "" && progress.Offers(a) && (progress.Due == signin.DueAnswer || a.Factor == signin.Passkey) {
		return l.JSON(http.StatusAccepted, challengeOf(progress))
	}
	return l.JSON(http.StatusBadRequest, l.unfinished(progress))
}

func (l *login) driver() signin.Driver {
	caller := l.CookielessCaller("factors " + l.request.PushID)
	return signin.Driver{Flows: l.Tenant.Flows, Caller: caller, Request: l.request}
}

func (l *login) attempt() (signin.Attempt, error) {
	form := l.params
	i := slices.IndexFunc(kinds, func(k kind) bool { return k.code == cmp.Or(form.Get("authType"), passwordCode) })
	if i < 0 {
		return signin.Attempt{}, errInvalidRequest("authType is not the code of a factor")
	}
	a := signin.Attempt{
		State: l.Request().Header.Get(progressHeader), Username: form.Get("username"),
		Factor: kinds[i].factor, Channel: kinds[i].channel, Target: form.Get("target"),
		Secret: cmp.Or(form.Get("password"), form.Get("code"), form.Get("credential")),
	}
	if form.Has("index") {
		index, err := strconv.Atoi(form.Get("index"))
		if err != nil {
			return a, errInvalidRequest("index is not a whole number")
		}
		a.Index = &index
	}
	return a, nil
}

// advance proves a factor if the call has its secret, and otherwise issues it.
func (l *login) advance(a signin.Attempt) (*signin.Progress, error) {
	d, ctx := l.driver(), l.Ctx()
	var at *signin.Progress
	if a.State != "" {
		var err error
		if at, err = d.Show(ctx, a.State); err != nil {
			return nil, err
		}
		if newPassword := l.params.Get("new_password"); newPassword != "" {
			return d.ChangePassword(ctx, a.State, newPassword)
		}
		if startsOver(at, a) && d.CanBegin(a) {
			a.State, at = "", nil
		}
	}
	switch waiting := at != nil && at.Due == signin.DueAnswer; {
	case a.Secret != "", a.Factor == signin.Link && waiting:
		return d.Prove(ctx, a)
	case a.Channel != "", a.Factor == signin.Passkey, a.Factor == signin.TOTP && at != nil && at.Due == signin.DueEnrolment:
		return d.Issue(ctx, a)
	}
	return nil, errMissing("password")
}

// startsOver tells a call that tries another first factor, or corrects the address, from one that
// goes on: clients send back the latest token with both.
func startsOver(at *signin.Progress, a signin.Attempt) bool {
	corrected := len(at.Proved) == 0 && a.Secret == "" && !strings.EqualFold(strings.TrimSpace(a.Username), at.LoginID)
	return a.Username != "" && (corrected || !at.Offers(a))
}

// challenge is a factor that has been issued, and waits for its answer.
type challenge struct {
	Options     string    `json:"options,omitempty"`
	SentTo      string    `json:"sentTo,omitempty"`
	CanResendAt time.Time `json:"canResendAt,omitzero"`
	Socket      string    `json:"websocketUrl,omitempty"`
	Secret      string    `json:"secret,omitempty"`
	URI         string    `json:"otpauthUri,omitempty"`
}

func challengeOf(p *signin.Progress) challenge {
	switch {
	case p.Sent != nil:
		return challenge{SentTo: p.Sent.MaskedClaimValue, CanResendAt: p.Sent.CanResendAt, Socket: p.Sent.WebsocketURL}
	case p.TOTP != nil:
		return challenge{Secret: p.TOTP.Secret, URI: p.TOTP.URI}
	}
	return challenge{Options: signin.OptionsText(p.PasskeyRequest().PublicKey)}
}

// demand is the answer to a call that was taken, when the login needs more.
type demand struct {
	Code          oauth.ErrorCode `json:"error"`
	Description   string          `json:"error_description"`
	SecondFactors []factor        `json:"secondFactors,omitempty"`
	Constraints   *constraints    `json:"constraints,omitempty"`
	RecoveryCodes []string        `json:"recoveryCodes,omitempty"`
}

func (l *login) unfinished(p *signin.Progress) demand {
	d := demand{SecondFactors: l.secondFactors(p), RecoveryCodes: p.RecoveryCodes}
	switch p.Due {
	case signin.DueNewPassword:
		d.Code, d.Description, d.Constraints = "password_change_required", "the password must be replaced: send new_password", l.constraints()
	case signin.DueEnrolment:
		d.Code, d.Description = "enrollment_required", "one of these second factors must be set up"
	case signin.DueElsewhere:
		d.Code, d.Description = "interaction_required", "this login has a step that needs the sign-in pages: go to /authn/login"
	default:
		d.Code, d.Description = "step_up_required", "one of these second factors is due"
	}
	return d
}
