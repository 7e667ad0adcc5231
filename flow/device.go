package flow

import (
	"time"

	"authflow/crypto"
	"authflow/store"
)

const purposeDevice crypto.Purpose = "device"

// device is a browser in which a user has proved a second factor.
type device struct {
	User    userRef `json:"u"`
	Expires int64   `json:"x"`
}

// DeviceTokenLifetime is how long a device is remembered.
func (s *Settings) DeviceTokenLifetime() time.Duration {
	return time.Duration(s.Authentication.DeviceToken.ExpireInDays) * day
}

func newDeviceToken(t *turn, user *store.User) (string, error) {
	return crypto.SealJSON(t.Keys, purposeDevice, device{*refTo(user), t.now.Add(t.Settings.DeviceTokenLifetime()).Unix()}, t.now)
}

func takesDeviceToken(t *turn) bool {
	return t.step().offers(store.DeviceToken) && !t.Settings.Authentication.DeviceToken.Disabled
}

func onKnownDevice(t *turn) bool {
	known, err := crypto.OpenJSON[device](t.Keys, purposeDevice, t.caller.DeviceToken, t.now)
	return err == nil && known.User == *t.user && t.now.Unix() < known.Expires
}
