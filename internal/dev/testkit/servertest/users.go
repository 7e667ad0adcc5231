package servertest

import (
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"testing"

	"authflow/internal/session"
	"authflow/store"
)

// Password is what SignUp sets. It passes any reasonable policy.
const Password = "Tulip-Anvil-42-Quartz"

// Code waits for the next code to an email address or phone number. It passes over notices.
func (s *Site) Code(t testing.TB, to string) (code string) {
	t.Helper()
	for code == "" {
		if strings.Contains(to, "@") {
			code = s.Mail.Wait(t, to).Code()
		} else {
			code = s.Gateway.Wait(t, to).Code
		}
	}
	return code
}

// Link is Code for a message with a link.
func (s *Site) Link(t testing.TB, to string) (link string) {
	t.Helper()
	for CodeIn(link) == "" {
		if strings.Contains(to, "@") {
			link = s.Mail.Wait(t, to).Link()
		} else {
			link = s.Gateway.Wait(t, to).Link()
		}
	}
	return link
}

// CodeIn returns the secret of a link.
func CodeIn(link string) string {
	_, query, _ := strings.Cut(link, "?")
	values, _ := url.ParseQuery(query) // What does not parse has no code.
	return values.Get("code")
}

// User is someone who has signed up.
type User struct {
	ID, LoginID string
	// TOTPSecret and RecoveryCodes are set if the flow required a second factor.
	TOTPSecret    string
	RecoveryCodes []string
}

// SignUp makes a user with a client of its own.
func (s *Server) SignUp(t testing.TB, loginID string) *User {
	t.Helper()
	return s.Client(t).SignUp(loginID)
}

// SignUp runs the default signup flow to its end, which leaves the client signed in. It takes the
// first option at each step, sets Password, and makes no passkey.
func (c *Client) SignUp(loginID string) *User {
	c.t.Helper()
	user := &User{LoginID: loginID}
	state := c.Create("signup", LoginID(loginID))
	for state.Action() != "finished" {
		state = state.Input(c.signUpInput(state, user))
	}
	signedIn := c.User()
	if signedIn == nil {
		c.t.Fatal("the signup left no session")
	}
	user.ID = signedIn.ID
	return user
}

func (c *Client) signUpInput(state *State, user *User) J {
	c.t.Helper()
	if state.Action() != "" {
		switch state.Data("type") {
		case "select_oob_otp_channels_data":
			return J{"channel": state.Data("channels.0")}
		case "verify_oob_otp_data":
			return J{"code": c.server.Code(c.t, user.LoginID)}
		case "create_authenticator_data":
			input := J{"authentication": state.Data("options.0.authentication"), "new_password": Password}
			if channel := state.Data("options.0.channels.0"); channel != "" {
				input["channel"] = channel
			}
			return input
		case "create_totp_data":
			user.TOTPSecret = state.Data("secret")
			return J{"code": c.server.TOTP(user.TOTPSecret)}
		case "view_recovery_code_data":
			c.must(json.Unmarshal([]byte(state.Data("recovery_codes")), &user.RecoveryCodes))
			return J{"confirm_recovery_code": true}
		case "create_passkey_data":
			return J{"skip": true}
		}
	}
	c.t.Fatalf("the signup cannot go on from %d %s", state.Status, state.brief())
	return nil
}

// LogIn runs the default login flow with Password, and returns what comes next.
func (c *Client) LogIn(loginID string) *State {
	c.t.Helper()
	return c.Create("login", LoginID(loginID), J{"authentication": "primary_password", "password": Password})
}

// User returns who the client's session cookie signs in to its tenant, or nil.
func (c *Client) User() *store.User {
	c.t.Helper()
	sessions := c.server.Tenant(c.tenantID).Sessions
	visit, err := sessions.OpenCookie(c.t.Context(), c.Cookie(c.CookieName(sessions.Settings.CookieName)))
	if errors.Is(err, session.ErrEnded) {
		return nil
	}
	c.must(err)
	return visit.User
}
