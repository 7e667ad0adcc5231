package flow

import (
	"fmt"
	"slices"
)

// step is one kind of step. It shows itself and judges an input, and never calls another step.
type step interface {
	// enter runs once, when a path reaches the step. It returns the step's entry if that needs no input.
	enter(t *turn) (*entry, error)
	// show describes the step. It writes nothing.
	show(t *turn) (Data, error)
	// forms lists the inputs that the step takes.
	forms(t *turn) []form
}

// checkedStep is a step with rules of its own for the values of its keys.
type checkedStep interface {
	check(c checker, at string, step *Step, k known)
}

// stepRow is all that the engine knows of a kind of step.
type stepRow struct {
	name StepType
	step step
	// in lists the types of flow in which an operator may write it.
	in []Type
	// keys are those that it takes beside type and name.
	keys []string
}

var stepTable = []stepRow{
	{Identify, identifyStep{}, []Type{Signup, Login, SignupLogin, Reauth, Recovery}, []string{"one_of"}},
	{SelectDestination, selectDestinationStep{}, []Type{Recovery}, []string{"enumerate_destinations", "allowed_channels"}},
	{VerifyRecoveryCode, verifyRecoveryStep{}, []Type{Recovery}, nil},
	{Authenticate, authenticateStep{}, []Type{Login, Reauth, Recovery}, []string{"one_of", "optional", "enrollment_allowed"}},
	{Verify, verifyStep{}, []Type{Signup, Login}, []string{"target_step"}},
	{CreateAuthenticator, createAuthenticatorStep{}, []Type{Signup}, []string{"one_of"}},
	{ChangePassword, changePasswordStep{}, []Type{Login}, []string{"target_step"}},
	{ResetPassword, resetPasswordStep{}, []Type{Recovery}, nil},
	{FillInUserProfile, profileStep{}, []Type{Signup, Login}, []string{"user_profile"}},
	{ViewRecoveryCode, viewRecoveryCodeStep{}, []Type{Signup}, nil},
	{CheckAccountStatus, accountStatusStep{}, []Type{Login}, nil},
	{PromptCreatePasskey, promptPasskeyStep{}, []Type{Signup, Login}, nil},
	{nameByAddress, addressStep{}, nil, nil},
	{proveWhatIsDue, proveStep{}, nil, nil},
}

func rowOf(name StepType) *stepRow {
	for i := range stepTable {
		if stepTable[i].name == name {
			return &stepTable[i]
		}
	}
	return &stepRow{name: name, step: unknownStep(name)}
}

func stepsIn(flowType Type) (names []StepType) {
	for _, row := range stepTable {
		if slices.Contains(row.in, flowType) {
			names = append(names, row.name)
		}
	}
	return names
}

// unknownStep stops a flow whose definition was never checked.
type unknownStep StepType

func (s unknownStep) enter(*turn) (*entry, error) { return nil, s.err() }
func (s unknownStep) show(*turn) (Data, error)    { return nil, s.err() }
func (s unknownStep) forms(*turn) []form          { return failing(s.err()) }
func (s unknownStep) err() error                  { return fmt.Errorf("flow: %q is no step", string(s)) }
