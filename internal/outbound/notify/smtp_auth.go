package notify

import (
	"errors"
	"slices"

	"github.com/wneessen/go-mail/smtp"
)

var (
	errNoMechanism = errors.New("the server offers none of AUTH PLAIN, LOGIN and CRAM-MD5")
	errNoXOAuth2   = errors.New("the server does not offer AUTH XOAUTH2")
)

// offeredAuth signs in by a mechanism that the server offers. go-mail's own choice refuses PLAIN
// and LOGIN on a connection that it did not encrypt itself.
type offeredAuth struct {
	smtp.Auth
	settings *SMTPSettings
	// token, when set, stands in for the password.
	token string
}

func (a *offeredAuth) Start(server *smtp.ServerInfo) (string, []byte, error) {
	username, password, unencrypted := a.settings.Username, string(a.settings.Password), a.settings.TLS == NoTLS
	switch {
	case a.token != "" && !slices.Contains(server.Auth, "XOAUTH2"):
		return "", nil, errNoXOAuth2
	case a.token != "":
		a.Auth = smtp.XOAuth2Auth(username, a.token)
	case slices.Contains(server.Auth, "PLAIN"):
		a.Auth = smtp.PlainAuth("", username, password, server.Name, unencrypted)
	case slices.Contains(server.Auth, "LOGIN"):
		a.Auth = smtp.LoginAuth(username, password, server.Name, unencrypted)
	case slices.Contains(server.Auth, "CRAM-MD5"):
		a.Auth = smtp.CRAMMD5Auth(username, password)
	default:
		return "", nil, errNoMechanism
	}
	return a.Auth.Start(server)
}
