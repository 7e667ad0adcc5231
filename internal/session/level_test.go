package session

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"authflow/store"
)

func TestTheScale(t *testing.T) {
	t.Parallel()
	for level, sets := range [][][]store.Method{
		{nil, {store.DeviceToken}},
		{{store.PrimaryEmailCode}, {store.ProviderLogin}, {store.PrimarySMSCode, store.PrimaryEmailCode}},
		{
			{store.PrimaryPassword}, {store.PrimaryPasskey}, {store.PrimaryPassword, store.DeviceToken},
			{store.PrimaryEmailCode, store.SecondaryTOTP}, {store.PrimaryEmailCode, store.PasswordReset},
		},
		{
			{store.PrehashedPassword, store.SecondaryTOTP}, {store.PrimaryPassword, store.RecoveryCode},
			{store.PrimaryEmailCode, store.PrimaryPasskey}, {store.PrimaryEmailCode, store.SecondaryTOTP, store.PasswordReset},
		},
		{{store.PrehashedPassword, store.PrimaryPasskey}, {store.PrimaryPassword, store.SecondaryTOTP, store.PrimaryPasskey}},
	} {
		for _, methods := range sets {
			if got := Level(methods); got != level {
				t.Errorf("%v is level %d, want %d", methods, got, level)
			}
		}
	}
}

func TestProofsOnlyAddAndSurviveAToken(t *testing.T) {
	t.Parallel()
	method := rapid.SampledFrom([]store.Method{
		store.PrimaryPassword, store.PrimaryEmailCode, store.PrimarySMSCode, store.PrimaryPasskey, store.PrehashedPassword,
		store.SecondaryPassword, store.SecondaryTOTP, store.SecondaryEmailCode, store.SecondarySMSCode,
		store.RecoveryCode, store.DeviceToken, store.ProviderLogin, store.PasswordReset,
	})
	rapid.Check(t, func(t *rapid.T) {
		methods := rapid.SliceOfNDistinct(method, 1, 5, rapid.ID).Draw(t, "methods")
		if level := Level(methods); level < Level(methods[1:]) || level > MaxLevel {
			t.Errorf("the level is %d, and %d without the first proof", level, Level(methods[1:]))
		}
		amr := AMR(methods)
		if !slices.Equal(MethodsIn(amr), slices.Sorted(slices.Values(methods))) {
			t.Errorf("amr %v gives back %v", amr, MethodsIn(amr))
		}
	})
}
