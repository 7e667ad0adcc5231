package challenge

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"authflow/crypto"
	"authflow/flow"
	"authflow/handlers"
	"authflow/handlers/challenge/internal/vault"
	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/shape"
	"authflow/store"
)

// nameOf returns this API's name for a method. Those that it does not know keep the flow API's.
func nameOf(method store.Method) string {
	switch method {
	case store.PrimaryEmailCode:
		return "emailed_code"
	case store.PrimaryPasskey:
		return "webauthn"
	case store.SecondaryTOTP, store.RecoveryCode:
		return "totp"
	default:
		return string(method)
	}
}

// methodNamed returns "" for a name that is none of this API's.
func methodNamed(name string) store.Method {
	for _, method := range []store.Method{
		store.PrimaryEmailCode, store.PrehashedPassword, store.AccountCreation, store.PrimaryPasskey, store.SecondaryTOTP, store.PasswordReset,
	} {
		if nameOf(method) == name {
			return method
		}
	}
	return ""
}

// amrOf says how a login was passed. A password that a signup has only set is not one that was proved.
func amrOf(methods []store.Method, byCookie bool) []string {
	if byCookie {
		return []string{oauth.BrowserCookie}
	}
	names := []string{}
	for _, method := range methods {
		if method != store.PrehashedPassword || !slices.Contains(methods, store.AccountCreation) {
			names = append(names, nameOf(method))
		}
	}
	return names
}

func errMethodName(allowed string) error {
	return refuse(http.StatusBadRequest, inBody, "method_name must be "+allowed, details{"method_name": "invalid"})
}

// offeredStep is the step that the client should perform next.
type offeredStep struct {
	IdentityID string `json:"identity_id"`
	MethodName string `json:"method_name"`
	// Metadata is null, argon2Params, or WebAuthn's request options.
	Metadata any `json:"metadata"`
}

type argon2Params struct {
	Salt        string `json:"salt_base_64"`
	Memory      int    `json:"memory"`
	Iterations  int    `json:"iterations"`
	Parallelism int    `json:"parallelism"`
}

// dueIn returns what an unfinished flow shows.
func dueIn(result *flow.Result) *flow.ProofData { return result.Action.Data.(*flow.ProofData) }

func offer(result *flow.Result) offeredStep {
	due := dueIn(result)
	step := offeredStep{IdentityID: result.UserID, MethodName: nameOf(due.Methods[0])}
	switch due.Methods[0] {
	case store.PrehashedPassword:
		step.Metadata = argon2Params{due.Relief.SaltBase64, due.Relief.Memory, due.Relief.Iterations, due.Relief.Parallelism}
	case store.PrimaryPasskey:
		step.Metadata = due.RequestOptions
	default:
	}
	return step
}

// requireDue words why the engine would not take a method now.
func requireDue(state *flow.Result, request *oauth.Request, method store.Method) *refusal {
	due := dueIn(state)
	switch {
	case slices.Contains(due.Methods, method):
		return nil
	case method == store.PrehashedPassword && due.Relief == nil:
		return errNoAccount(inBody)
	case method == store.RecoveryCode && slices.Contains(due.Methods, store.SecondaryTOTP):
		return refuse(http.StatusForbidden, inBody, "this login takes no recovery code, or the user has none left", details{"metadata": "invalid"})
	}
	return errLevelTooLow("the step that is due is "+nameOf(due.Methods[0]), strconv.Itoa(max(request.Level, session.Level(state.Methods)+1)))
}

// prehash takes each field under both of the spellings that clients know.
type prehash struct {
	Hash      string `json:"hash_base_64"`
	HashAlias string `json:"hash_base64"`
	Params    struct {
		argon2Params
		SaltAlias string `json:"salt_base64"`
	} `json:"params"`
}

func (p *prehash) forEngine() *flow.Prehash {
	return &flow.Prehash{HashBase64: cmp.Or(p.Hash, p.HashAlias), Params: crypto.ReliefParams{
		Memory: p.Params.Memory, Iterations: p.Params.Iterations, Parallelism: p.Params.Parallelism,
		SaltBase64: cmp.Or(p.Params.Salt, p.Params.SaltAlias),
	}}
}

// metadata holds the fields of every method but webauthn, whose metadata goes to the engine whole.
type metadata struct {
	Code         string `json:"code"`
	RecoveryCode string `json:"recovery_code"`
	prehash
	renewal
	// Wrapped is where some clients put the metadata of reset_password.
	Wrapped *renewal `json:"password_reset"`
}

// renewal is a new password, and the secrets that go with it.
type renewal struct {
	NewPassword *prehash `json:"prehashed_password"`
	vault.Deposit
}

// proof is a step as the engine takes it.
type proof struct {
	flow.Answer
	attach flow.Attachment
}

func readProof(c *handlers.Context, methodName string, raw json.RawMessage) (*proof, error) {
	p := &proof{Answer: flow.Answer{Authentication: methodNamed(methodName)}}
	if p.Authentication == "" {
		return nil, errMethodName("emailed_code, prehashed_password, account_creation, webauthn, totp or reset_password")
	}
	if shape.TypeOf(raw) == shape.Null {
		return nil, errRequired(inBody, "metadata")
	}
	if shape.TypeOf(raw) != shape.Map {
		return nil, refuse(http.StatusBadRequest, inBody, "metadata must be an object", details{"metadata": "malformed"})
	}
	var given metadata
	if err := handlers.DecodeJSON(raw, &given); err != nil {
		return nil, err
	}
	switch p.Authentication {
	case store.PrimaryPasskey:
		p.AssertionResponse = raw
	case store.PrehashedPassword:
		p.Prehash = given.forEngine()
	case store.AccountCreation, store.PasswordReset:
		return p, p.setNewPassword(c, cmp.Or(given.Wrapped, &given.renewal))
	default:
		return p, p.setCode(strings.TrimSpace(given.Code), strings.TrimSpace(given.RecoveryCode))
	}
	return p, nil
}

func (p *proof) setCode(code, recoveryCode string) error {
	switch {
	case p.Authentication != store.SecondaryTOTP || recoveryCode == "":
		p.Code = code
	case code != "":
		return refuse(http.StatusBadRequest, inBody, "give code or recovery_code, not both", details{"code": "conflict", "recovery_code": "conflict"})
	default:
		p.Authentication, p.RecoveryCode = store.RecoveryCode, recoveryCode
		return nil
	}
	if code == "" {
		return errRequired(inBody, "code")
	}
	return nil
}

func (p *proof) setNewPassword(c *handlers.Context, given *renewal) error {
	if given.NewPassword == nil {
		return errRequired(inBody, "prehashed_password")
	}
	p.Prehash = given.NewPassword.forEngine()
	p.attach = func(tx *store.Tx, userID string) error { return keeper(c).Put(c.Ctx(), tx, userID, &given.Deposit) }
	return given.Check()
}
