package flowapi_test

import (
	"strconv"
	"testing"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/dev/testkit/servertest"
)

func TestOneOfRacingSignupsWinsAnAddressThatProvidersShare(t *testing.T) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { raceForOneAddress(t) })
	t.Run("PostgreSQL", func(t *testing.T) { raceForOneAddress(t, servertest.OnPostgres(pgtest.Start(t).URL())) })
}

func raceForOneAddress(t *testing.T, options ...servertest.Option) {
	t.Helper()
	provider := providertest.Start(t, "google")
	s := servertest.Start(t, providers(provider.YAML("idp"))+unverified+"authentication: {identities: [oauth, login_id, passkey]}", options...)
	for round := range 5 {
		address := "jo" + strconv.Itoa(round) + "@example.com"
		last := []*servertest.State{s.Client(t).Create("signup").Identify(address).NewPassword(password)}
		for i := range 7 {
			person := providertest.Person{Subject: strconv.Itoa(100 + 10*round + i), Email: address, Verified: true}
			last = append(last, viaProvider(t, s.Client(t).Create("signup"), provider, "idp", person))
		}
		expectOneWinner(t, "finished", servertest.Race(len(last), func(i int) *servertest.State { return last[i].Input(J{"skip": true}) }))
	}
}
