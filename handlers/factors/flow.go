package factors

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"authflow/flow"
	"authflow/handlers/internal/signin"
	"authflow/internal/outbound/notify"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/internal/text/password"
	"authflow/store"
)

const (
	commonCriteria = "access_criteria.common_to_all"

	stepUpAutomatic, stepUpNotRequired = "automatic", "notRequired"
)

// workflow is the answer of /authn/flow. It never depends on whether a user exists, or on what they have.
type workflow struct {
	LoginHint      string         `json:"loginHint,omitempty"`
	AccessCriteria []criteria     `json:"accessCriteria"`
	FirstFactors   []factor       `json:"firstFactors"`
	Actions        []action       `json:"actions,omitempty"`
	EnrollActions  []enrollAction `json:"enrollActions,omitempty"`
}

// criteria says who is offered an entry. There is one, which admits everyone.
type criteria struct {
	ID             string     `json:"accessCriteriaId"`
	Excluded       []string   `json:"factorsExclusion"`
	Roles          membership `json:"roleIds"`
	SecurityGroups membership `json:"securityGroupIds"`
	Groups         membership `json:"groupIds"`
	Authenticators struct {
		First  bool `json:"firstFactorsFiltering"`
		Second bool `json:"secondFactorsFiltering"`
		ACR    bool `json:"acrFiltering"`
	} `json:"authenticators"`
}

// membership is a filter with no pattern, which everyone passes.
type membership struct {
	Type string `json:"criteriaType"`
}

func commonToAll() criteria {
	anyone := membership{Type: "logic_pattern"}
	return criteria{ID: commonCriteria, Excluded: []string{}, Roles: anyone, SecurityGroups: anyone, Groups: anyone}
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
	username := strings.TrimSpace(l.params.Get("username"))
	w := workflow{LoginHint: cmp.Or(l.request.LoginHint, username), AccessCriteria: []criteria{commonToAll()}, FirstFactors: []factor{}}
	filters := &w.AccessCriteria[0].Authenticators
	filters.First, filters.ACR = username != "", l.request.Level > 0
	for _, first := range l.firstFactorsFor(username) {
		for _, k := range kindsOf(signin.OptionOf(first)) {
			// A factor that several types of login ID lead to is listed once.
			i := slices.IndexFunc(w.FirstFactors, func(f factor) bool { return f.ID == k.id })
			if i < 0 {
				i = len(w.FirstFactors)
				w.add(l, k, first)
			}
			if first.Followed || session.Level([]store.Method{first.Method}) < l.request.Level {
				w.FirstFactors[i].StepUp, filters.Second = stepUpAutomatic, true
			}
		}
	}
	return l.JSON(http.StatusOK, w)
}

// firstFactorsFor goes by the form of a name alone, since anyone can ask about anyone: an email
// address is offered what follows an email address. A name of no known form is offered everything.
func (l *login) firstFactorsFor(username string) []flow.FirstFactor {
	all := l.Tenant.Flows.FirstFactors()
	misfits := func(first flow.FirstFactor) bool {
		if !first.After.IsLoginID() {
			return false
		}
		_, err := l.Tenant.Settings.Flow.Identity.LoginID.Parse(loginid.Type(first.After), username)
		return err != nil
	}
	if !slices.ContainsFunc(all, func(first flow.FirstFactor) bool { return first.After.IsLoginID() && !misfits(first) }) {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), misfits)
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
