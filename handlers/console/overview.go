package console

import "strconv"

func mountOverview(m routes) { m.page(homePath, showOverview) }

func showOverview(r *request) error {
	users, err := r.Tenant.Store.CountUsers(r.Ctx())
	if err != nil {
		return err
	}
	return r.show(&page{Title: "Overview", Blocks: blocks{&card{Blocks: blocks{facts{
		{Label: "Users", Value: strconv.Itoa(users)},
		{Label: "Issuer", Value: r.Tenant.BaseURL, Copy: true},
	}}}}})
}
