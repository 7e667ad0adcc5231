package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

// tokenMargin keeps a token from running out in the middle of a mail.
const tokenMargin = time.Minute

// SMTPOAuthSettings replace the password by an access token, got with the client credentials grant.
type SMTPOAuthSettings struct {
	TokenEndpoint string          `mapstructure:"token_endpoint"`
	ClientID      string          `mapstructure:"client_id"`
	ClientSecret  validate.Secret `mapstructure:"client_secret"`
	Scopes        []string        `mapstructure:"scopes"`
}

func (o *SMTPOAuthSettings) inUse() bool {
	return o.TokenEndpoint != "" || o.ClientID != "" || o.ClientSecret != ""
}

func (s *SMTPSettings) checkOAuth(faults *validate.Faults) {
	if !s.OAuth.inUse() {
		return
	}
	if !guarded.IsSecureURL(s.OAuth.TokenEndpoint) {
		faults.Addf("smtp.oauth.token_endpoint", "must be an https URL, such as https://login.microsoftonline.com/TENANT/oauth2/v2.0/token")
	}
	require(faults, "smtp.oauth.client_id", s.OAuth.ClientID)
	require(faults, "smtp.oauth.client_secret", s.OAuth.ClientSecret)
	if s.Username == "" {
		faults.Addf("smtp.username", "is required with smtp.oauth: it names the mailbox that sends")
	}
	if s.Password != "" {
		faults.Addf("smtp.password", "is not used with smtp.oauth; remove one of them")
	}
}

// tokenSource keeps an access token until it is about to expire, or the mail server refuses it.
type tokenSource struct {
	settings *SMTPSettings
	held     atomic.Pointer[accessToken]
}

type accessToken struct {
	value   string
	renewAt time.Time
}

func (s *tokenSource) token(ctx context.Context) (string, error) {
	if held := s.held.Load(); held != nil && time.Now().Before(held.renewAt) {
		return held.value, nil
	}
	fresh, err := s.fetch(ctx)
	if err != nil {
		return "", fmt.Errorf("smtp.oauth: %w", err)
	}
	s.held.Store(fresh)
	return fresh.value, nil
}

func (s *tokenSource) forget() { s.held.Store(nil) }

func (s *tokenSource) fetch(ctx context.Context) (*accessToken, error) {
	oauth := &s.settings.OAuth
	secret := strings.TrimSpace(string(oauth.ClientSecret))
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {oauth.ClientID}, "client_secret": {secret}}
	if len(oauth.Scopes) > 0 {
		form.Set("scope", strings.Join(oauth.Scopes, " "))
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Accept": {"application/json"}}
	answer, err := guarded.Client{PublicOnly: s.settings.PublicOnly}.Post(ctx, oauth.TokenEndpoint, header, []byte(form.Encode()))
	if err = errors.Join(err, answer.Cut); err != nil {
		return nil, fmt.Errorf("no token; check token_endpoint: %w", err)
	}
	var body struct {
		AccessToken string      `json:"access_token"`
		ExpiresIn   json.Number `json:"expires_in"`
		Error       string      `json:"error"`
		Description string      `json:"error_description"`
	}
	_ = json.Unmarshal(answer.Body, &body) // What cannot be read stays empty.
	switch {
	case body.Error != "":
		said := strings.NewReplacer(secret, "[hidden]", url.QueryEscape(secret), "[hidden]").Replace(body.Error + ": " + body.Description)
		return nil, fmt.Errorf("%s; check client_id, client_secret and scopes", quote(said))
	case !answer.Accepted() || body.AccessToken == "":
		return nil, fmt.Errorf("no token in an answer with HTTP status %d; check token_endpoint", answer.Status)
	}
	seconds, _ := body.ExpiresIn.Int64()
	return &accessToken{body.AccessToken, time.Now().Add(time.Duration(seconds)*time.Second - tokenMargin)}, nil
}
