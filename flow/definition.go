package flow

import (
	"slices"

	"authflow/internal/outbound/bots"
	"authflow/store"
)

// Type is what a flow is for.
type Type string

// The types. Account flows are built in: they change the user of a live session.
const (
	Signup      Type = "signup"
	Login       Type = "login"
	SignupLogin Type = "signup_login"
	Reauth      Type = "reauth"
	Recovery    Type = "account_recovery"
	Account     Type = "account"
)

// DefaultName names the flows generated from the settings, unless a configured flow takes it.
const DefaultName = "default"

// StepType is a kind of step, and also the action that a client sees at it.
type StepType string

// The steps. Finished is only ever an action.
const (
	Identify            StepType = "identify"
	Verify              StepType = "verify"
	Authenticate        StepType = "authenticate"
	CreateAuthenticator StepType = "create_authenticator"
	ViewRecoveryCode    StepType = "view_recovery_code"
	PromptCreatePasskey StepType = "prompt_create_passkey"
	ChangePassword      StepType = "change_password"
	FillInUserProfile   StepType = "fill_in_user_profile"
	CheckAccountStatus  StepType = "check_account_status"
	SelectDestination   StepType = "select_destination"
	VerifyRecoveryCode  StepType = "verify_account_recovery_code"
	ResetPassword       StepType = "reset_password"
	Finished            StepType = "finished"
)

// Identification is a way to say who one is.
type Identification string

// The identifications.
const (
	WithEmail    Identification = "email"
	WithPhone    Identification = "phone"
	WithUsername Identification = "username"
	WithProvider Identification = "oauth"
	WithPasskey  Identification = "passkey"
	WithIDToken  Identification = "id_token"
)

// IsLoginID reports whether the user types this identification.
func (i Identification) IsLoginID() bool {
	return i == WithEmail || i == WithPhone || i == WithUsername
}

// Definitions is the section authentication_flow.
type Definitions struct {
	Signup      []Definition `mapstructure:"signup_flows"`
	Login       []Definition `mapstructure:"login_flows"`
	SignupLogin []Definition `mapstructure:"signup_login_flows"`
	Reauth      []Definition `mapstructure:"reauth_flows"`
	Recovery    []Definition `mapstructure:"account_recovery_flows"`
}

// PublicTypes returns the types that can be configured, and created through the flow API.
func PublicTypes() []Type { return []Type{Signup, Login, SignupLogin, Reauth, Recovery} }

func (d *Definitions) of(flowType Type) []Definition {
	switch flowType {
	case Signup:
		return d.Signup
	case Login:
		return d.Login
	case SignupLogin:
		return d.SignupLogin
	case Reauth:
		return d.Reauth
	case Recovery:
		return d.Recovery
	default:
		return nil
	}
}

// replacesDefault reports whether a configured flow takes the place of the generated one.
func (d *Definitions) replacesDefault(flowType Type) bool {
	return slices.ContainsFunc(d.of(flowType), func(flow Definition) bool { return flow.Name == DefaultName })
}

// Definition is a flow as data.
type Definition struct {
	Name  string `mapstructure:"name"`
	Steps []Step `mapstructure:"steps"`
}

// Step is one step of a definition. Its JSON form is what a token's digest covers, so a new field
// must be omitted when empty, or it would end the live flows of an earlier release.
type Step struct {
	Type       StepType `mapstructure:"type" json:"type"`
	Name       string   `mapstructure:"name" json:"name,omitempty"`
	OneOf      []Branch `mapstructure:"one_of" json:"one_of,omitempty"`
	TargetStep string   `mapstructure:"target_step" json:"target_step,omitempty"`
	// Optional skips the step when it has nothing to offer the user. The user cannot choose to skip it.
	Optional bool `mapstructure:"optional" json:"optional,omitempty"`
	// EnrollmentAllowed lets a user who has no second factor enrol one in place of proving it.
	EnrollmentAllowed     bool               `mapstructure:"enrollment_allowed" json:"enrollment_allowed,omitempty"`
	UserProfile           []ProfileAttribute `mapstructure:"user_profile" json:"user_profile,omitempty"`
	EnumerateDestinations bool               `mapstructure:"enumerate_destinations" json:"enumerate_destinations,omitempty"`
	AllowedChannels       []Delivery         `mapstructure:"allowed_channels" json:"allowed_channels,omitempty"`
	// StepUp offers only what raises the assurance level, and only while it is below the one asked for.
	StepUp bool `mapstructure:"-" json:"step_up,omitempty"`
}

// Branch is one choice at a step. Its steps run before the next step of its parent.
type Branch struct {
	Identification Identification `mapstructure:"identification" json:"identification,omitempty"`
	Authentication store.Method   `mapstructure:"authentication" json:"authentication,omitempty"`
	TargetStep     string         `mapstructure:"target_step" json:"target_step,omitempty"`
	// VerificationRequired is true unless set to false.
	VerificationRequired *bool  `mapstructure:"verification_required" json:"verification_required,omitempty"`
	SignupFlow           string `mapstructure:"signup_flow" json:"signup_flow,omitempty"`
	LoginFlow            string `mapstructure:"login_flow" json:"login_flow,omitempty"`
	// OnFailure set to "error" makes a recovery flow say that a user is unknown.
	OnFailure     string            `mapstructure:"on_failure" json:"on_failure,omitempty"`
	BotProtection *bots.Requirement `mapstructure:"bot_protection" json:"bot_protection,omitempty"`
	Linking       *LinkingOverrides `mapstructure:"account_linking" json:"account_linking,omitempty"`
	Steps         []Step            `mapstructure:"steps" json:"steps,omitempty"`
}

// ProfileAttribute is one thing that fill_in_user_profile asks for.
type ProfileAttribute struct {
	Pointer  string `mapstructure:"pointer" json:"pointer"`
	Required bool   `mapstructure:"required" json:"required,omitempty"`
}

// branchFor returns the index of the branch that offers an identification, or -1.
func (s *Step) branchFor(identification Identification) int {
	return slices.IndexFunc(s.OneOf, func(b Branch) bool { return b.Identification == identification })
}

func (s *Step) offers(method store.Method) bool {
	return slices.ContainsFunc(s.OneOf, func(b Branch) bool { return b.Authentication == method })
}

// enrolment returns the steps that stand in for an authenticate step when the user enrols instead.
func (s *Step) enrolment() []Step {
	create := Step{Type: CreateAuthenticator}
	for _, branch := range s.OneOf {
		if branch.Authentication.IsSecondFactor() {
			create.OneOf = append(create.OneOf, Branch{Authentication: branch.Authentication, BotProtection: branch.BotProtection, Steps: branch.Steps})
		}
	}
	if s.offers(store.RecoveryCode) {
		return []Step{create, {Type: ViewRecoveryCode}}
	}
	return []Step{create}
}

// anyStep reports whether a step, at any depth, matches.
func anyStep(steps []Step, match func(*Step) bool) bool {
	return slices.ContainsFunc(steps, func(step Step) bool {
		return match(&step) || slices.ContainsFunc(step.OneOf, func(b Branch) bool { return anyStep(b.Steps, match) })
	})
}
