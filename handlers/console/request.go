package console

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"authflow/crypto"
	"authflow/handlers/view"
	"authflow/internal/account"
	"authflow/internal/session"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	via = "console"

	noticeCookie  = "console_notice"
	noticeSeconds = 60

	purposeNotice crypto.Purpose = "console-notice"
)

// request is a visit to the console. A handler gets one only once the guard has passed it.
type request struct {
	*view.View
	admin   *store.User
	session *session.Session
	// form holds the fields of a post, whose token has been checked.
	form url.Values

	section     section
	needsRecent bool
}

func (r *request) posted() bool { return r.Request().Method == http.MethodPost }

func (r *request) isOperator() bool { return r.Tenant.ID == tenant.DefaultID }

// by signs a change to a user.
func (r *request) by() account.Operator {
	return account.Operator{Via: via, IP: r.IP, Actor: r.admin.ID}
}

// actor signs a change to the settings.
func (r *request) actor() managed.Actor {
	return managed.Actor{Operator: r.isOperator(), Tenant: r.Tenant.ID, UserID: r.admin.ID, Via: via, IP: r.IP}
}

// link returns the address of one of the tenant's paths. Empty parameters are left out.
func (r *request) link(path string, namesAndValues ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		if namesAndValues[i+1] != "" {
			query.Set(namesAndValues[i], namesAndValues[i+1])
		}
	}
	return strings.TrimSuffix(r.Tenant.Prefix+path+"?"+query.Encode(), "?")
}

// here is the address of this page, with its query.
func (r *request) here() string {
	return strings.TrimSuffix(r.link(r.LocalPath())+"?"+r.QueryParams().Encode(), "?")
}

func (r *request) redirect(address string) error { return view.Redirect(r.Context, address) }

// done ends a change: it redirects to an address, whose page shows the notice once.
func (r *request) done(address, notice string) error {
	sealed, err := crypto.SealJSON(r.Tenant.Keys, purposeNotice, notice, r.Tenant.Now())
	if err != nil {
		return err
	}
	r.SetCookie(&http.Cookie{Name: noticeCookie, Value: sealed, MaxAge: noticeSeconds}) //nolint:gosec // SetCookie adds the attributes.
	return r.redirect(address)
}

func (r *request) takeNotice() string {
	notice, err := crypto.OpenJSON[string](r.Tenant.Keys, purposeNotice, r.CookieValue(noticeCookie), r.Tenant.Now())
	if err != nil {
		return ""
	}
	r.ClearCookie(noticeCookie)
	return notice
}

// readForm takes files only on a route with a limit of its own, and keeps them in memory.
func (r *request) readForm(limit int64) (err error) {
	if !r.posted() {
		return nil
	}
	if limit > 0 {
		if err := r.takeTime(); err != nil {
			return err
		}
	}
	if limit == 0 || !r.HasContentType("multipart/form-data") {
		r.form, err = view.ReadForm(r.Context)
		return err
	}
	err = r.Request().ParseMultipartForm(limit)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return fault.New(fault.TooLarge, fmt.Sprintf("this form takes at most %s; go back and choose a smaller file", size(limit)))
	} else if err != nil {
		return fault.New(fault.BadRequest, "the form was cut short; go back and send it again").Because(err)
	}
	r.form = r.Request().MultipartForm.Value
	return view.CheckForm(r.Context, r.form)
}

func size(bytes int64) string {
	if bytes >= 1<<20 {
		return fmt.Sprintf("%d MiB", bytes>>20)
	}
	return fmt.Sprintf("%d KiB", bytes>>10)
}

// value returns a posted field without the space around it.
func (r *request) value(name string) string { return strings.TrimSpace(r.form.Get(name)) }

// checked reports whether a posted checkbox was ticked.
func (r *request) checked(name string) bool { return r.form.Get(name) == "true" }

func split(text, separators string) []string {
	items := []string{}
	for item := range strings.FieldsFuncSeq(text, func(c rune) bool { return strings.ContainsRune(separators, c) }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// file returns the content of a posted file, or nil if none was chosen.
func (r *request) file(name string) ([]byte, error) {
	form := r.Request().MultipartForm
	if form == nil || len(form.File[name]) == 0 {
		return nil, nil
	}
	file, err := form.File[name][0].Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}
