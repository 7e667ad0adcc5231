package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"authflow/handlers"
	"authflow/internal/account/activity"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	overviewPath   = "/admin/v1/overview"
	eventsPath     = "/admin/v1/events"
	deliveriesPath = "/admin/v1/deliveries"
)

func showOverview(c *handlers.Context) error {
	if err := onlyParameters(c, "days"); err != nil {
		return err
	}
	days, _ := strconv.Atoi(cmp.Or(c.QueryParam("days"), "30")) // Overview refuses what is no number too.
	overview, err := c.Tenant.Activity.Overview(c.Ctx(), days)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, overview)
}

func searchEvents(c *handlers.Context) error {
	return listEvents(c, c.QueryParam("user_id"), "user_id")
}

func listUserEvents(c *handlers.Context) error {
	user, err := c.Tenant.Accounts.User(c.Ctx(), c.Param("user"))
	if err != nil {
		return err
	}
	return listEvents(c, user.ID)
}

func listEvents(c *handlers.Context, userID string, otherParameters ...string) (err error) {
	if err := onlyParameters(c, append(otherParameters, "type", "client_id", "ip", "since", "until", "after", "limit")...); err != nil {
		return err
	}
	q := activity.Query{UserID: userID, Type: c.QueryParam("type"), ClientID: c.QueryParam("client_id"), IP: c.QueryParam("ip"), After: c.QueryParam("after")}
	if q.Limit, err = pageSize(c); err != nil {
		return err
	}
	if q.Since, err = moment(c, "since"); err != nil {
		return err
	}
	if q.Until, err = moment(c, "until"); err != nil {
		return err
	}
	page, err := c.Tenant.Activity.Search(c.Ctx(), q)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, page)
}

// moment reads a time, or the start of a day in UTC. The + of a zone arrives as a space if it was not escaped.
func moment(c *handlers.Context, name string) (time.Time, error) {
	text := strings.ReplaceAll(c.QueryParam(name), " ", "+")
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil || text == "" {
			return at, nil
		}
	}
	return time.Time{}, fault.New(fault.BadRequest, fmt.Sprintf("%s must be a time such as 2026-03-14T09:26:53Z, or a date", name))
}

func listSessions(c *handlers.Context) error {
	user, err := c.Tenant.Accounts.User(c.Ctx(), c.Param("user"))
	if err != nil {
		return err
	}
	sessions, err := c.Tenant.Activity.Sessions(c.Ctx(), user)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string][]activity.Session{"sessions": sessions})
}

func endSession(c *handlers.Context) error {
	if err := readNoFields(c); err != nil {
		return err
	}
	if err := manager(c).EndSession(c.Ctx(), c.Param("session")); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}

func listDeliveries(c *handlers.Context) (err error) {
	if err := onlyParameters(c, "state", "after", "limit"); err != nil {
		return err
	}
	q := activity.DeliveryQuery{State: store.DeliveryState(c.QueryParam("state")), After: c.QueryParam("after")}
	if q.Limit, err = pageSize(c); err != nil {
		return err
	}
	page, err := c.Tenant.Activity.Deliveries(c.Ctx(), q)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, page)
}

func retryDelivery(c *handlers.Context) error {
	if err := readNoFields(c); err != nil {
		return err
	}
	if err := c.Tenant.Activity.Retry(c.Ctx(), c.Param("delivery")); err != nil {
		return err
	}
	return c.NoContent(http.StatusAccepted)
}
