package store

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

func fullUser() *User {
	u := person("u1", email("jo@example.com"), Identity{Type: ByProvider, Key: "google:1", EmailKey: "jo@example.org"})
	u.Profile = Profile{Name: "Jo <Doe>", Custom: map[string]json.RawMessage{"plan": json.RawMessage(`{"a":"<b>"}`)}}
	u.Authenticators = []Authenticator{
		{Method: PrimaryPassword, Hash: "$argon2id$", CreatedAt: now},
		{Method: PrimaryPasskey, Passkey: &Passkey{CredentialID: []byte{0xfb, 0xff}, PublicKey: []byte{1}}},
	}
	return u
}

func userComesBackWhole(f fixture) {
	ok(f, create(f, f.Store, fullUser()))
	got, err := f.other.User(f.Context(), "u1")
	ok(f, err)
	same(f, got, fullUser())
	same(f, holder(f, f.other, ByEmail, "jo@example.com"), "u1")
	same(f, holder(f, f.other, ByProvider, "google:1"), "u1")
	same(f, holder(f, f.other, ByPasskey, "-_8"), "u1")
	same(f, holder(f, f.other, ByUsername, "jo@example.com"), "")
	fails(f, errorOf(f.User(f.Context(), "u2")), ErrNotFound)
}

func duplicateChangesNothing(f fixture) {
	ctx := f.Context()
	ok(f, create(f, f.Store, person("a", email("a")), person("b", email("b"))))
	inTx(f, f.Store, func(tx *Tx) {
		same(f, duplicate(tx.CreateUser(ctx, person("a", email("free")))), &DuplicateError{ByID, "a"})
		same(f, duplicate(tx.CreateUser(ctx, person("c", email("free"), email("a")))), &DuplicateError{ByEmail, "a"})
		same(f, duplicate(tx.SaveUser(ctx, person("b", email("free"), email("a")))), &DuplicateError{ByEmail, "a"})
		same(f, duplicate(tx.SaveUser(ctx, person("b", email("b"), email("b")))), &DuplicateError{ByEmail, "b"})
		fails(f, tx.SaveUser(ctx, person("nobody", email("free"))), ErrNotFound)
		ok(f, tx.CreateUser(ctx, person("d", email("d"))))
	})
	users, err := f.Users(ctx, Query{})
	ok(f, err)
	same(f, users, []*User{person("a", email("a")), person("b", email("b")), person("d", email("d"))})
	same(f, holder(f, f.Store, ByEmail, "b"), "b")
	ok(f, create(f, f.Store, person("e", email("free"))))
}

func deletingFreesEverything(f fixture) {
	ctx := f.Context()
	inTx(f, f.Store, func(tx *Tx) {
		ok(f, tx.CreateUser(ctx, fullUser()))
		ok(f, tx.PutRecord(ctx, Record{UserID: "u1", Name: "note"}))
		ok(f, tx.DeleteUser(ctx, "u1"))
		fails(f, tx.DeleteUser(ctx, "u1"), ErrNotFound)
	})
	ok(f, create(f, f.Store, fullUser()))
	fails(f, errorOf(f.Record(ctx, "u1", "note", now)), ErrNotFound)
}

func verifiedProviderEmailIsPreferred(f fixture) {
	ids := []string{"a", "b", "c"}
	for _, id := range ids {
		ok(f, create(f, f.Store, person(id, Identity{Type: ByProvider, Key: "p:" + id, EmailKey: "jo"}, email(id))))
	}
	for _, id := range ids {
		setVerified := func(verified bool) {
			ok(f, errorOf(f.UpdateUser(f.Context(), id, func(u *User) error {
				u.Identities[0].Verified = verified
				return nil
			})))
		}
		setVerified(true)
		inTx(f, f.Store, func(tx *Tx) {
			u, err := tx.UserByProviderEmail(f.Context(), "jo")
			ok(f, err)
			same(f, u.ID, id)
		})
		setVerified(false)
	}
	fails(f, errorOf(f.UserByProviderEmail(f.Context(), "")), ErrNotFound)
	fails(f, errorOf(f.UserByProviderEmail(f.Context(), "a")), ErrNotFound)
}

func oddTextIsNoError(f fixture) {
	ctx := f.Context()
	var long strings.Builder
	for i := range 20000 {
		fmt.Fprint(&long, i)
	}
	for _, text := range []string{"a\x00b", "a\xff\xfeb", long.String()} {
		fails(f, errorOf(f.User(ctx, text)), ErrNotFound)
		fails(f, errorOf(f.db.Tenant(text).User(ctx, "a")), ErrNotFound)
		fails(f, errorOf(f.UserByIdentity(ctx, IdentityType(text), text)), ErrNotFound)
		fails(f, errorOf(f.UserByProviderEmail(ctx, text)), ErrNotFound)
		fails(f, errorOf(f.Record(ctx, text, text, now)), ErrNotFound)
		same(f, f.ids(Query{Search: text}), "")
		same(f, f.ids(Query{After: text}), "")
		fails(f, create(f, f.Store, person(text)), ErrInvalidName)

		u := person("odd", Identity{Type: ByProvider, Key: text, Value: text, EmailKey: text})
		u.Profile = Profile{Name: text, Custom: map[string]json.RawMessage{"raw": json.RawMessage("\"\xff\"")}}
		for range 2 { // The second time shows that the first left nothing in the index.
			inTx(f, f.Store, func(tx *Tx) {
				ok(f, tx.CreateUser(ctx, u))
				fails(f, tx.PutRecord(ctx, Record{UserID: "odd", Name: text}), ErrInvalidName)
				ok(f, tx.DeleteRecord(ctx, text, text))
				got, err := tx.UserByIdentity(ctx, ByProvider, asJSONKeepsIt(text))
				ok(f, err)
				same(f, got.Profile.Name, asJSONKeepsIt(text))
				ok(f, tx.DeleteUser(ctx, "odd"))
			})
		}
	}
}

func (f fixture) ids(q Query) string {
	f.Helper()
	users, err := f.Users(f.Context(), q)
	ok(f, err)
	var ids []string
	for _, u := range users {
		ids = append(ids, u.ID)
	}
	return strings.Join(ids, " ")
}

func searchFindsParts(f fixture) {
	zoe := person("Id-1", email("zoe_k@example.com"), Identity{Type: ByPhone, Key: "+85240000000"})
	zoe.Profile = Profile{GivenName: "Zoë", FamilyName: "Straße"}
	jo := person("id-2", email("zoexk@example.com"), Identity{Type: ByProvider, Key: "google:77", Value: "Jo@Mail.example"})
	jo.Profile.Name = `100% \ Jo`
	ok(f, create(f, f.Store, zoe, jo))
	for search, want := range map[string]string{
		"": "Id-1 id-2", " EXAMPLE.com ": "Id-1 id-2", "zoe_k": "Id-1", "4000": "Id-1",
		"ZOË STRASSE": "Id-1", "zoe\u0308 s": "Id-1", "jo@mail": "id-2", "%": "id-2", `\`: "id-2",
		"iD-1": "Id-1", "id-": "", "google": "", "' OR 1=1 --": "",
	} {
		same(f, search+": "+f.ids(Query{Search: search}), search+": "+want)
	}
	same(f, f.ids(Query{Search: "zoe", After: "Id-1"}), "id-2")
	jo.Profile.Name = "Renamed"
	inTx(f, f.Store, func(tx *Tx) { ok(f, tx.SaveUser(f.Context(), jo)) })
	same(f, f.ids(Query{Search: "renamed"}), "id-2")
	same(f, f.ids(Query{Search: "%"}), "")
}

func pagingVisitsEveryoneOnce(f fixture) {
	ok(f, create(f, f.Store, person("b"), person("é"), person("a-z"), person("B"), person("aa")))
	same(f, f.ids(Query{Limit: 2}), "B a-z")
	same(f, f.ids(Query{Limit: 2, After: "a-z"}), "aa b")
	same(f, f.ids(Query{Limit: 2, After: "b"}), "é")
	same(f, countUsers(f, f.Store), 5)
}

// indexFollowsUsers compares random changes with a map from address to owner.
func indexFollowsUsers(f fixture) {
	random := rand.New(rand.NewPCG(1, 2))
	addresses := strings.Split("pqrstu", "")
	owners := map[string]string{}
	ok(f, create(f, f.Store, person("0"), person("1"), person("2")))
	for range 100 {
		u := person(fmt.Sprint(random.IntN(3)))
		for _, i := range random.Perm(len(addresses))[:random.IntN(4)] {
			u.Identities = append(u.Identities, email(addresses[i]))
		}
		clash := slices.ContainsFunc(u.Identities, func(i Identity) bool { return owners[i.Key] != "" && owners[i.Key] != u.ID })
		inTx(f, f.Store, func(tx *Tx) { same(f, duplicate(tx.SaveUser(f.Context(), u)) != nil, clash) })
		for _, address := range addresses {
			switch {
			case clash:
			case u.Identity(ByEmail, address) != nil:
				owners[address] = u.ID
			case owners[address] == u.ID:
				delete(owners, address)
			}
			same(f, holder(f, f.Store, ByEmail, address), owners[address])
		}
	}
}

func recordsExpire(f fixture) {
	ctx := f.Context()
	brief := Record{UserID: "a", Name: "brief", Data: []byte{0, 0xff}, Version: 1 << 40, ExpiresAt: later}
	lasting := Record{UserID: "a", Name: "lasting"}
	records := func(at time.Time) []Record {
		records, err := f.Records(ctx, "a", at)
		ok(f, err)
		return records
	}
	inTx(f, f.Store, func(tx *Tx) {
		fails(f, tx.PutRecord(ctx, brief), ErrNotFound)
		ok(f, tx.CreateUser(ctx, person("a")))
		ok(f, tx.PutRecord(ctx, lasting))
		ok(f, tx.PutRecord(ctx, Record{UserID: "a", Name: "brief", Data: []byte("replaced")}))
		ok(f, tx.PutRecord(ctx, brief))
		got, err := tx.Record(ctx, "a", "brief", now)
		ok(f, err)
		same(f, got, brief)
	})
	same(f, records(now), []Record{brief, lasting})
	same(f, records(later), []Record{lasting})
	fails(f, errorOf(f.Record(ctx, "a", "brief", later)), ErrNotFound)
	inTx(f, f.Store, func(tx *Tx) { ok(f, tx.DeleteRecord(ctx, "a", "lasting")) })
	same(f, records(now), []Record{brief})
}

func tenantsAreApart(f fixture) {
	ctx := f.Context()
	neighbour := f.db.Tenant("neighbour")
	fill := func(tx *Tx) {
		ok(f, tx.CreateUser(ctx, fullUser()))
		ok(f, tx.PutRecord(ctx, Record{UserID: "u1", Name: "note"}))
		f.granted(tx.Take(ctx, Key{1}, 1, now, later))
	}
	inTx(f, f.Store, fill)
	inTx(f, neighbour, fill)
	inTx(f, neighbour, func(tx *Tx) {
		ok(f, tx.DeleteUser(ctx, "u1"))
		same(f, f.done(tx.Drop(ctx, Key{1}, nil)), true)
	})

	fails(f, errorOf(neighbour.User(ctx, "u1")), ErrNotFound)
	fails(f, errorOf(neighbour.UserByProviderEmail(ctx, "jo@example.org")), ErrNotFound)
	fails(f, errorOf(neighbour.Record(ctx, "u1", "note", now)), ErrNotFound)
	same(f, holder(f, neighbour, ByEmail, "jo@example.com"), "")
	same(f, countUsers(f, neighbour), 0)
	f.refused(neighbour.Counter(ctx, Key{1}, now))

	same(f, f.ids(Query{Search: "jo"}), "u1")
	same(f, holder(f, f.Store, ByEmail, "jo@example.com"), "u1")
	ok(f, errorOf(f.Record(ctx, "u1", "note", now)))
	f.granted(f.Counter(ctx, Key{1}, now))
}
