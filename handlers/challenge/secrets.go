package challenge

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"authflow/handlers"
	"authflow/handlers/challenge/internal/vault"
	"authflow/internal/session"
	"authflow/store"
)

// secretsLevel is the assurance that every route here needs.
const secretsLevel = 2

func keeper(c *handlers.Context) vault.Keeper {
	return vault.Keeper{Store: c.Tenant.Store, Now: c.Tenant.Now}
}

// accountInFlow returns the ID of the user whose finished process token fits the query.
func accountInFlow(c *handlers.Context) (string, error) {
	held, challenge := heldProcess(c), unsealChallenge(c, c.QueryParam(challengeField))
	switch {
	case held == nil && unsealChallenge(c, c.BearerToken()) != nil:
		return "", refuse(http.StatusUnauthorized, inCookies, "a login challenge stands in URLs, and so opens no secrets: send the cookie "+
			processCookie+" too, or its value as the bearer token", details{processCookie: "invalid"})
	case held == nil:
		return "", errUnauthorized(processCookie)
	case c.QueryParam(challengeField) == "":
		return "", errRequired(inQuery, challengeField)
	case c.QueryParam("identity_id") == "":
		return "", errRequired(inQuery, "identity_id")
	case challenge == nil || challenge.ID != held.ChallengeID:
		return "", errOtherChallenge()
	case c.QueryParam("identity_id") != held.UserID:
		return "", errOtherIdentity(inQuery)
	}
	return accountOfProcess(c, held)
}

// ownAccount returns the ID of the user behind an access token or a process token. A browser may
// hold both, of different users: the routes under /auth/ belong to a login, and the others to the front end.
func ownAccount(c *handlers.Context) (string, error) {
	held := heldProcess(c)
	if held != nil && strings.HasPrefix(c.LocalPath(), "/auth/") {
		return accountOfProcess(c, held)
	}
	access, err := accessOf(c)
	switch {
	case err != nil:
		return "", err
	case access == nil && held != nil:
		return accountOfProcess(c, held)
	}
	if err := requireOwn(c, access); err != nil {
		return "", err
	}
	return access.User.ID, requireAccount(access.User, access.Session)
}

// accountOfProcess gives nothing to a login that still owes a step, whatever level it has reached.
func accountOfProcess(c *handlers.Context, held *process) (string, error) {
	if held.underWay() {
		return "", errLevelTooLow("the login is not finished", strconv.Itoa(secretsLevel))
	}
	user, err := held.user(c)
	if err != nil {
		return "", err
	}
	return user.ID, requireAccount(user, held.Session)
}

func requireAccount(user *store.User, s *session.Session) error {
	switch {
	case session.Level(s.Methods) < secretsLevel:
		return errLevelTooLow("an emailed code alone does not open the secrets", strconv.Itoa(secretsLevel))
	case !hasAccount(user):
		return errNoAccount(nowhere)
	}
	return nil
}

func storageOf(c *handlers.Context, account func(*handlers.Context) (string, error)) (accountID string, storage vault.Storage, err error) {
	if accountID, err = account(c); err == nil {
		storage, err = keeper(c).Storage(c.Ctx(), accountID)
	}
	if errors.Is(err, store.ErrNotFound) {
		err = refuse(http.StatusConflict, nowhere, "the account has no secret storage; migrate its backup", details{"account_root_key": "required"})
	}
	return accountID, storage, err
}

func storageInFlow(c *handlers.Context) error {
	accountID, storage, err := storageOf(c, accountInFlow)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		AccountID string        `json:"account_id"`
		Secrets   vault.Storage `json:"secrets"`
	}{accountID, storage})
}

func ownStorage(c *handlers.Context) error {
	_, storage, err := storageOf(c, ownAccount)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, storage)
}

func backupInFlow(c *handlers.Context) error {
	accountID, err := accountInFlow(c)
	if err != nil {
		return err
	}
	backup, err := keeper(c).Backup(c.Ctx(), accountID)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		vault.Backup
		AccountID string `json:"account_id"`
	}{backup, accountID})
}

func migrate(c *handlers.Context) error {
	var storage vault.Storage
	accountID, err := ownAccount(c)
	if err == nil {
		err = c.ReadJSON(&storage)
	}
	if err == nil {
		err = keeper(c).Migrate(c.Ctx(), accountID, storage)
	}
	if errors.Is(err, vault.ErrHasStorage) {
		return refuse(http.StatusConflict, inBody, err.Error(), details{"account_root_key": "conflict"})
	}
	if err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}

type ownedShare struct {
	AccountID string `json:"account_id"`
	vault.Share
}

func createShare(c *handlers.Context) error {
	var share vault.Share
	accountID, err := ownAccount(c)
	if err == nil {
		err = c.ReadJSON(&share)
	}
	if err == nil {
		err = keeper(c).PutShare(c.Ctx(), accountID, share)
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, ownedShare{accountID, share})
}

func readShare(c *handlers.Context) error {
	accountID, err := ownAccount(c)
	if err != nil {
		return err
	}
	share, err := keeper(c).Share(c.Ctx(), accountID, c.Param("hash"))
	if errors.Is(err, store.ErrNotFound) {
		return refuse(http.StatusNotFound, inPath, "the account has no such share", details{"other_share_hash": "not_found"})
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, ownedShare{accountID, share})
}
