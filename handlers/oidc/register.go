package oidc

import (
	"net/http"

	"authflow/handlers"
	"authflow/internal/tenant"
)

func registers(t *tenant.Tenant) bool { return t.Settings.OAuth.Registration.Enabled }

func register(c *handlers.Context) error {
	body, err := c.ReadBody()
	if err != nil {
		return err
	}
	registration, err := c.Tenant.OAuth.Register(body)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, registration)
}
