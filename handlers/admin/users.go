package admin

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strconv"

	"authflow/handlers"
	"authflow/internal/account"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const maxPageSize = 1000

func listUsers(c *handlers.Context) error {
	if c.QueryParams().Has("login_id") {
		return findUser(c)
	}
	if err := onlyParameters(c, "search", "group", "state", "after", "limit", "login_id"); err != nil {
		return err
	}
	limit, err := pageSize(c)
	if err != nil {
		return err
	}
	page, err := c.Tenant.Accounts.List(c.Ctx(), store.Query{
		Search: c.QueryParam("search"), Group: c.QueryParam("group"), State: store.UserState(c.QueryParam("state")),
		After: c.QueryParam("after"), Limit: limit,
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, page)
}

func pageSize(c *handlers.Context) (int, error) {
	limit, err := strconv.Atoi(cmp.Or(c.QueryParam("limit"), "100"))
	if err != nil || limit < 1 || limit > maxPageSize {
		return 0, fault.New(fault.BadRequest, fmt.Sprintf("limit must be a number from 1 to %d", maxPageSize))
	}
	return limit, nil
}

func findUser(c *handlers.Context) error {
	if err := onlyParameters(c, "login_id"); err != nil {
		return err
	}
	user, err := c.Tenant.Accounts.Find(c.Ctx(), c.QueryParam("login_id"))
	if fault.Is(err, fault.UserNotFound) {
		return c.JSON(http.StatusOK, account.Page{Users: []account.View{}})
	}
	if err != nil {
		return err
	}
	view, err := c.Tenant.Accounts.Show(c.Ctx(), user)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, account.Page{Users: []account.View{view}})
}

func createUser(c *handlers.Context) error {
	var fields account.NewUser
	if err := readBody(c, &fields); err != nil {
		return err
	}
	user, err := c.Tenant.Accounts.Create(c.Ctx(), fields, operator(c))
	if err != nil {
		return err
	}
	c.Response().Header().Set("Location", c.URL(usersPath+"/"+user.ID))
	return c.JSON(http.StatusCreated, account.ViewOf(user))
}

func showUser(c *handlers.Context) error {
	user, err := c.Tenant.Accounts.User(c.Ctx(), c.Param("user"))
	if err != nil {
		return err
	}
	return answerWith(c, user)
}

func answerWith(c *handlers.Context, user *store.User) error {
	view, err := c.Tenant.Accounts.Show(c.Ctx(), user)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

func showData(c *handlers.Context) error {
	user, err := c.Tenant.Accounts.User(c.Ctx(), c.Param("user"))
	if err != nil {
		return err
	}
	data, err := c.Tenant.Accounts.Data(c.Ctx(), user)
	if err != nil {
		return err
	}
	c.Tenant.Events.Emit(operator(c).Sign(events.Event{Type: events.UsersExported}, user.ID))
	return c.JSON(http.StatusOK, data)
}

func deleteUser(c *handlers.Context) error {
	if err := readNoFields(c); err != nil {
		return err
	}
	if err := manager(c).Delete(c.Ctx()); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}

func manager(c *handlers.Context) *account.Manager {
	return c.Tenant.Accounts.Manage(c.Param("user"), operator(c))
}

// changing answers with the user as a change has left them.
func changing(change func(*handlers.Context, *account.Manager) (*account.Result, error)) handlers.Handler {
	return func(c *handlers.Context) error {
		result, err := change(c, manager(c))
		if err != nil {
			return err
		}
		return answerWith(c, result.User)
	}
}

// bare is changing for a change that takes nothing from the request.
func bare(change func(*account.Manager, context.Context) (*account.Result, error)) handlers.Handler {
	return changing(func(c *handlers.Context, m *account.Manager) (*account.Result, error) {
		if err := readNoFields(c); err != nil {
			return nil, err
		}
		return change(m, c.Ctx())
	})
}

func update(c *handlers.Context, m *account.Manager) (*account.Result, error) {
	var patch account.Patch
	if err := readBody(c, &patch); err != nil {
		return nil, err
	}
	return m.Update(c.Ctx(), patch)
}

func disable(c *handlers.Context, m *account.Manager) (*account.Result, error) {
	var body struct {
		Reason string `json:"reason"`
	}
	if err := readBody(c, &body); err != nil {
		return nil, err
	}
	return m.Disable(c.Ctx(), body.Reason)
}

func setPassword(c *handlers.Context, m *account.Manager) (*account.Result, error) {
	var password account.Password
	if err := readBody(c, &password); err != nil {
		return nil, err
	}
	return m.SetPassword(c.Ctx(), password)
}

func removeIdentity(c *handlers.Context, m *account.Manager) (*account.Result, error) {
	if err := readNoFields(c); err != nil {
		return nil, err
	}
	return m.RemoveIdentity(c.Ctx(), c.Param("identity"))
}

func removeAuthenticator(c *handlers.Context, m *account.Manager) (*account.Result, error) {
	if err := readNoFields(c); err != nil {
		return nil, err
	}
	return m.RemoveAuthenticator(c.Ctx(), c.Param("authenticator"))
}
