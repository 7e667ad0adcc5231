package factors

import (
	"net/http"
	"slices"

	"authflow/flow"
	"authflow/handlers/internal/signin"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/text/password"
	"authflow/store"
)

const (
	commonCriteria = "access_criteria.common_to_all"

	stepUpAutomatic, stepUpNotRequired = "automatic", "notRequired"
)

// workflow is the answer of /authn/flow. It is the same for every user.
type workflow struct {
	LoginHint      string         `json:"loginHint,omitempty"`
	AccessCriteria []criteria     `json:"accessCriteria"`
	FirstFactors   []factor       `json:"firstFactors"`
	Actions        []action       `json:"actions,omitempty"`
	EnrollActions  []enrollAction `json:"enrollActions,omitempty"`
}

type criteria struct {
	ID             string `json:"accessCriteriaId"`
	Authenticators struct {
		// First is always false, since filtering before any proof would tell who has what.
		First  bool `json:"firstFactorsFiltering"`
		Second bool `json:"secondFactorsFiltering"`
	} `json:"authenticators"`
}

type action struct {
	ID             string           `json:"actionId"`
	Type           string           `json:"type"`
	Criteria       string           `json:"accessCriteriaId"`
	Retry          int              `json:"retry"`
	ValidityPeriod int              `json:"validityPeriod,omitempty"`
	ResetMethods   []notify.Channel `json:"resetPasswordMethods,omitempty"`
	URL            string           `json:"url"`
}

type enrollAction struct {
	ID                    string `json:"enrollId"`
	Code                  string `json:"code"`
	Type                  string `json:"type"`
	Criteria              string `json:"accessCriteriaId"`
	RelyingParty          string `json:"rpId"`
	UserVerification      string `json:"userVerification"`
	Attestation           string `json:"attestationVerification"`
	AttestationCredential string `json:"attestationVerificationCredential"`
	CredentialType        string `json:"credentialType"`
	DeviceType            string `json:"deviceType"`
	DeviceBinding         string `json:"deviceBinding"`
	URL                   string `json:"url"`
}

// constraints is the password policy. The rules that we do not have are stated too, as not in force.
type constraints struct {
	MinLength        int    `json:"minLength"`
	MaxLength        int    `json:"maxLength"`
	Upper            bool   `json:"atLeastOneUp"`
	Lower            bool   `json:"atLeastOneLow"`
	Digit            bool   `json:"atLeastOneNum"`
	Symbol           bool   `json:"atLeastOneSpecial"`
	Letter           bool   `json:"atLeastOneLetter"`
	NotOld           bool   `json:"notOldPassword"`
	NotListed        bool   `json:"notBlackListed"`
	NotUserAttribute bool   `json:"notUserAttribute"`
	NotSequence      bool   `json:"notSequence"`
	MinDistinct      int    `json:"minDiffChars"`
	CharacterRange   string `json:"characterRange"`
}

func (l *login) constraints() *constraints {
	p := l.Tenant.Settings.Flow.Authenticator.Password.Policy.Describe()
	return &constraints{
		MinLength: p.MinimumLength, MaxLength: password.MaxBytes,
		Upper: p.UppercaseRequired, Lower: p.LowercaseRequired, Digit: p.DigitRequired, Symbol: p.SymbolRequired, Letter: p.AlphabetRequired,
		NotOld: p.History.Enabled, NotListed: len(p.ExcludedKeywords) > 0 || p.MinimumZxcvbnScore != nil,
		MinDistinct: 1, CharacterRange: "nothing",
	}
}

func describe(l *login) error {
	w := workflow{LoginHint: l.request.LoginHint, AccessCriteria: []criteria{{ID: commonCriteria}}, FirstFactors: []factor{}}
	for _, first := range l.Tenant.Flows.FirstFactors() {
		for _, k := range kindsOf(signin.OptionOf(first)) {
			// A factor that several types of login ID lead to is listed once.
			i := slices.IndexFunc(w.FirstFactors, func(f factor) bool { return f.ID == k.id })
			if i < 0 {
				i = len(w.FirstFactors)
				w.add(l, k, first)
			}
			if first.Followed || session.Level([]store.Method{first.Method}) < l.request.Level {
				w.FirstFactors[i].StepUp, w.AccessCriteria[0].Authenticators.Second = stepUpAutomatic, true
			}
		}
	}
	return l.JSON(http.StatusOK, w)
}

func (w *workflow) add(l *login, k kind, first flow.FirstFactor) {
	f := l.entry(k, first.Method, nil)
	f.StepUp = stepUpNotRequired
	switch {
	case first.Method == store.PrimaryPassword:
		w.Actions, f.Constraints = l.passwordActions(), l.constraints()
		for _, a := range w.Actions {
			f.Actions = append(f.Actions, a.ID)
		}
	case k == passkeyKind && l.Tenant.Flows.Steps(flow.Account, flow.AddPasskey) != nil:
		enrol := l.passkeyEnrolment()
		w.EnrollActions, f.EnrollActions = []enrollAction{enrol}, []string{enrol.ID}
	}
	w.FirstFactors = append(w.FirstFactors, f)
}

func (l *login) passwordActions() (actions []action) {
	flows := l.Tenant.Flows
	if flows.Steps(flow.Account, flow.SetPassword) != nil {
		actions = append(actions, action{
			ID: "action.change_password", Type: "CHANGE_PWD", Criteria: commonCriteria,
			Retry: flows.Tries(store.PrimaryPassword), URL: l.URL("/account/add/password"),
		})
	}
	if channels, validFor := flows.RecoveryOffer(); channels != nil {
		limits := &flows.Settings.ForgotPassword.RateLimits
		actions = append(actions, action{
			ID: "action.forgot_password", Type: "FORGOT_PWD", Criteria: commonCriteria,
			Retry:          min(limits.Email.MaxFailedAttempts, limits.SMS.MaxFailedAttempts),
			ValidityPeriod: int(validFor.Seconds()), ResetMethods: channels, URL: l.URL("/recover"),
		})
	}
	return actions
}

func (l *login) passkeyEnrolment() enrollAction {
	const credentialType = "CT_FIDOU2F"
	terms := &l.Tenant.Flows.PasskeyTerms().PublicKey
	return enrollAction{
		ID: "enroll_action.fido", Code: passkeyKind.code, Type: passkeyKind.family, Criteria: commonCriteria,
		RelyingParty: terms.RP.ID, UserVerification: terms.Selection.UserVerification, Attestation: terms.Attestation,
		AttestationCredential: credentialType, CredentialType: credentialType, DeviceType: "DT_FIDO", DeviceBinding: "notRequired",
		URL: l.URL("/account/add/passkey"),
	}
}
