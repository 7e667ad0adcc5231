package admin

import (
	"net/http"

	"authflow/handlers"
	"authflow/internal/account"
)

const invitationsPath = "/admin/v1/invitations"

func invite(c *handlers.Context) error {
	var fields account.NewInvitation
	if err := readBody(c, &fields); err != nil {
		return err
	}
	made, err := c.Tenant.Accounts.Invite(c.Ctx(), fields, operator(c))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, made)
}

func revokeInvitation(c *handlers.Context) error {
	if err := readNoFields(c); err != nil {
		return err
	}
	if err := c.Tenant.Accounts.RevokeInvitation(c.Ctx(), c.Param("invitation"), operator(c)); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}
