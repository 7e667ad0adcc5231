package openapi_test

import "net/http"

const operatorKey = "a-key-for-the-operator"

func managedSettings(c *contract) {
	operator := c.watch(c.server.Client(c.t).With("Authorization", "Bearer "+operatorKey))
	for list, entry := range map[string]J{
		"/admin/v1/clients":   {"x_application_type": "m2m"},
		"/admin/v1/providers": {"type": "github", "client_id": "1", "client_secret": "2"},
		"/admin/v1/resources": {"scopes": []string{"read"}},
		"/admin/v1/keys":      {"operator": false},
		"/admin/v1/tenants":   {"branding": J{"name": "One"}},
	} {
		item := list + "/one"
		if list == "/admin/v1/resources" {
			item = list + "/urn:example:one"
		}
		operator.SendJSON(http.MethodPut, item, entry).ExpectStatus(http.StatusCreated)
		operator.SendJSON(http.MethodPatch, item, entry).ExpectStatus(http.StatusOK)
		operator.Get(list).ExpectStatus(http.StatusOK)
		operator.Get(item).ExpectStatus(http.StatusOK)
		operator.Send(http.MethodDelete, item, "", "").ExpectStatus(http.StatusNoContent)
	}
	operator.SendJSON(http.MethodPut, "/admin/v1/settings", J{"oauth": J{"clients": []J{{"client_id": "two"}}}}).ExpectField("generated.0.id", "two")
	operator.SendJSON(http.MethodPatch, "/admin/v1/settings", J{"branding": J{"name": ""}}).ExpectStatus(http.StatusBadRequest)
	operator.Send(http.MethodPost, "/admin/v1/clients/two/secret", "", "").ExpectStatus(http.StatusOK)
	for _, path := range []string{"/admin/v1/settings", "/admin/v1/settings/export", "/admin/v1/export"} {
		operator.Get(path).ExpectStatus(http.StatusOK)
	}
}
