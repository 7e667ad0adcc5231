package session

import (
	"slices"
	"strings"

	"authflow/store"
)

// MaxLevel is the top of the assurance scale.
const MaxLevel = 4

const amrPasskey = "x_passkey"

// MethodsIn reverses AMR.
func MethodsIn(amr []string) []store.Method {
	var methods []store.Method
	for _, value := range amr {
		if method, named := strings.CutPrefix(value, "x_"); named && value != amrPasskey {
			methods = append(methods, store.Method(method))
		}
	}
	return methods
}

// Level is the assurance that a set of proofs gives, stated in tokens as acr.
//
// The best first factor counts 1 (a code, a provider) or 2 (a password). To it is added 2 for a
// passkey, or else 1 for a second factor. Anything else, such as a device token, adds nothing.
func Level(methods []store.Method) int {
	first, second := 0, 0
	for _, method := range methods {
		switch method {
		case store.PrimaryPassword, store.PrehashedPassword, store.PasswordReset, store.AccountCreation:
			first = 2
		case store.PrimaryEmailCode, store.PrimarySMSCode, store.ProviderLogin:
			first = max(first, 1)
		case store.PrimaryPasskey:
			second = 2
		case store.SecondaryPassword, store.SecondaryTOTP, store.SecondaryEmailCode, store.SecondarySMSCode, store.RecoveryCode:
			second = max(second, 1)
		default:
		}
	}
	return first + second
}

// AMR returns the amr claim of a set of proofs, sorted.
func AMR(methods []store.Method) []string {
	var amr []string
	factors := 0
	for _, method := range methods {
		amr = append(amr, "x_"+string(method))
		switch method {
		case store.PrimaryPassword, store.SecondaryPassword, store.PrehashedPassword:
			amr = append(amr, "pwd")
		case store.PrimaryEmailCode, store.SecondaryEmailCode, store.SecondaryTOTP:
			amr = append(amr, "otp")
		case store.PrimarySMSCode, store.SecondarySMSCode:
			amr = append(amr, "otp", "sms")
		case store.PrimaryPasskey:
			amr = append(amr, amrPasskey)
		case store.ProviderLogin, store.RecoveryCode:
		default:
			continue
		}
		factors++
	}
	if factors > 1 {
		amr = append(amr, "mfa")
	}
	slices.Sort(amr)
	return slices.Compact(amr)
}
