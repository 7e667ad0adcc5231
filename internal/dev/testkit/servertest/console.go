package servertest

import "authflow/store"

// SignUpAdministrator is SignUp for a user who then administers the client's tenant.
func (c *Client) SignUpAdministrator(loginID string) *User {
	c.t.Helper()
	user := c.SignUp(loginID)
	_, err := c.server.Tenant(c.tenantID).Store.UpdateUser(c.t.Context(), user.ID, func(u *store.User) error {
		u.Administrator = true
		return nil
	})
	c.must(err)
	return user
}
