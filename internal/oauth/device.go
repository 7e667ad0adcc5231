package oauth

import (
	"bytes"
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
	"authflow/store"
)

// The pages of the device grant (RFC 8628), below the issuer.
const (
	DevicePath     = "/device"
	DeviceDonePath = "/device/done"
)

const (
	purposeDeviceCode    crypto.Purpose = "device-code"
	purposeDeviceCounter crypto.Purpose = "device-counter"
	purposeDeviceSubject crypto.Purpose = "device-subject"
	purposeDeviceVisit   crypto.Purpose = "device-visit"

	deviceLifetime = 10 * time.Minute
	pollInterval   = 5 * time.Second
	// pollSlack spares a device whose last poll was slow on its way.
	pollSlack = time.Second
)

// DeviceState is how far a device's sign-in has come. It is the count of the counter under its user code.
type DeviceState int64

// The states. Each leads only to later ones.
const (
	DeviceGone DeviceState = iota
	DevicePending
	DeviceDenied
	DeviceApproved
	DeviceSpent
)

// DeviceAuthorization is the answer of the device authorization endpoint.
type DeviceAuthorization struct {
	DeviceCode  string `json:"device_code"`
	UserCode    string `json:"user_code"`
	URI         string `json:"verification_uri"`
	CompleteURI string `json:"verification_uri_complete"`
	ExpiresIn   int    `json:"expires_in"`
	Interval    int    `json:"interval"`
}

// deviceRef names one device's counter. Its nonce keeps it from a later one that draws the same user code.
type deviceRef struct {
	UserCode string `json:"u"`
	Nonce    []byte `json:"n"`
}

// deviceCode is the payload of a device code.
type deviceCode struct {
	deviceRef
	ClientDigest string `json:"c"`
	Expires      int64  `json:"x"`
}

// OffersDeviceGrant reports whether any client may use the device grant.
func (s *Settings) OffersDeviceGrant() bool {
	return s.MetadataDocuments.Enabled || s.Registration.Enabled && slices.Contains(s.registrable(), GrantDevice) ||
		slices.ContainsFunc(s.Clients, func(c Client) bool { return c.Allows(GrantDevice) })
}

// AuthorizeDevice begins a device's sign-in. Until the user answers, its counter holds the sealed request.
func (o *Server) AuthorizeDevice(ctx context.Context, client *Client, form url.Values) (*DeviceAuthorization, error) {
	if err := client.require(GrantDevice); err != nil {
		return nil, err
	}
	r := o.newRequest(client)
	if err := o.readScope(r, client, form); err != nil {
		return nil, err
	}
	if err := r.readAssurance(client, form); err != nil {
		return nil, err
	}
	// Whoever can talk a user into typing a code must not get their account's settings.
	r.Scope = r.Scope.keep(func(scope string) bool { return scope != ScopeFullAccess })
	if !r.fits() {
		return nil, r.refuseSize()
	}
	now := o.Now()
	subject, err := crypto.SealJSON(o.Keys, purposeDeviceSubject, r, now)
	if err != nil {
		return nil, err
	}
	code := deviceCode{ClientDigest: digest(client.ID), Expires: now.Add(deviceLifetime).Unix()}
	if err := o.Store.Write(ctx, func(tx *store.Tx) error {
		for {
			code.UserCode = newUserCode()
			counter, started, err := tx.Start(ctx, store.Counter{
				Key: o.deviceKey(code.UserCode), Count: int64(DevicePending), Subject: []byte(subject),
				TouchedAt: now.Add(-pollInterval), ExpiresAt: time.Unix(code.Expires, 0),
			}, now)
			if code.Nonce = counter.Nonce; started || err != nil {
				return err
			}
		}
	}); err != nil {
		return nil, err
	}
	sealed, err := crypto.SealJSON(o.Keys, purposeDeviceCode, code, now)
	return &DeviceAuthorization{
		DeviceCode: sealed, UserCode: code.UserCode, URI: o.Issuer + DevicePath, CompleteURI: o.Issuer + DevicePath + "?user_code=" + code.UserCode,
		ExpiresIn: int(deviceLifetime.Seconds()), Interval: int(pollInterval.Seconds()),
	}, err
}

func (o *Server) deviceKey(userCode string) store.Key {
	return o.Keys.MAC(purposeDeviceCounter, userCode)
}

// counterReader is a store or a transaction.
type counterReader interface {
	Counter(ctx context.Context, key store.Key, now time.Time) (store.Counter, bool, error)
}

// deviceCounter returns a counter whose count is DeviceGone if the device has none any more.
func (o *Server) deviceCounter(ctx context.Context, from counterReader, ref deviceRef) (store.Counter, error) {
	counter, found, err := from.Counter(ctx, o.deviceKey(ref.UserCode), o.Now())
	if !found || !bytes.Equal(counter.Nonce, ref.Nonce) {
		return store.Counter{}, err
	}
	return counter, err
}

// answerDevice takes a user's word on a device's request, once. With no grant it is a refusal.
func (o *Server) answerDevice(ctx context.Context, r *Request, g *grant) error {
	ref, err := crypto.OpenJSON[deviceRef](o.Keys, purposeDeviceVisit, r.State, o.Now())
	if err != nil {
		return err
	}
	state, subject := DeviceDenied, ""
	if g != nil {
		state = DeviceApproved
		if subject, err = crypto.SealJSON(o.Keys, purposeDeviceSubject, g, o.Now()); err != nil {
			return err
		}
	}
	return o.Store.Write(ctx, func(tx *store.Tx) error {
		counter, err := o.deviceCounter(ctx, tx, ref)
		if err != nil {
			return err
		}
		if DeviceState(counter.Count) != DevicePending {
			return r.Refuse(ExpiredToken, "the code has expired, or has been answered already")
		}
		next := counter
		next.Count, next.Subject = int64(state), []byte(subject)
		_, err = tx.Swap(ctx, counter, next)
		return err
	})
}

// denyDevice passes a refusal on to the device, if the request is one's, and returns it.
func (o *Server) denyDevice(ctx context.Context, r *Request, refusal error) error {
	if r.UserCode != "" {
		if err := o.answerDevice(ctx, r, nil); err != nil {
			return err
		}
	}
	return refusal
}

// DeviceOutcome says what has become of the device whose request had that state parameter.
func (o *Server) DeviceOutcome(ctx context.Context, state string) (DeviceState, error) {
	ref, err := crypto.OpenJSON[deviceRef](o.Keys, purposeDeviceVisit, state, o.Now())
	if err != nil {
		return DeviceGone, nil //nolint:nilerr // What is not ours names no device.
	}
	counter, err := o.deviceCounter(ctx, o.Store, ref)
	return DeviceState(counter.Count), err
}

// pollDevice gives a device its tokens, once, or says why not.
func (o *Server) pollDevice(ctx context.Context, caller Caller, form url.Values) (*Tokens, error) {
	if err := caller.require(GrantDevice); err != nil {
		return nil, err
	}
	code, err := crypto.OpenJSON[deviceCode](o.Keys, purposeDeviceCode, form.Get("device_code"), o.Now())
	switch {
	case form.Get("device_code") == "":
		return nil, Refuse(InvalidRequest, "device_code is missing")
	case err != nil || code.ClientDigest != digest(caller.ID):
		return nil, Refuse(InvalidGrant, "the device code was not issued to this client")
	}
	counter, err := o.deviceCounter(ctx, o.Store, code.deviceRef)
	if err != nil {
		return nil, err
	}
	switch DeviceState(counter.Count) {
	case DevicePending:
		return nil, o.keepWaiting(ctx, counter)
	case DeviceApproved:
		return o.redeemDevice(ctx, caller, counter, form["resource"])
	case DeviceDenied:
		return nil, Refuse(AccessDenied, "the user did not allow it, or may not use this app")
	case DeviceSpent:
		return nil, errDeviceSpent()
	default:
		return nil, Refuse(ExpiredToken, "the device code has expired")
	}
}

func errDeviceSpent() error { return Refuse(InvalidGrant, "the device code has been used before") }

// keepWaiting writes only for a poll that comes in its time, so that haste costs a read.
func (o *Server) keepWaiting(ctx context.Context, counter store.Counter) error {
	next := counter
	if next.TouchedAt = o.Now(); next.TouchedAt.Sub(counter.TouchedAt) < pollInterval-pollSlack {
		return Refuse(SlowDown, "wait 5 seconds longer between polls")
	}
	if err := o.Store.Write(ctx, func(tx *store.Tx) error {
		_, err := tx.Swap(ctx, counter, next) // It does nothing if the user has answered meanwhile.
		return err
	}); err != nil {
		return err
	}
	return Refuse(AuthorizationPending, "the user has not answered yet")
}

func (o *Server) redeemDevice(ctx context.Context, caller Caller, counter store.Counter, resources []string) (*Tokens, error) {
	g, err := crypto.OpenJSON[grant](o.Keys, purposeDeviceSubject, string(counter.Subject), o.Now())
	if err != nil {
		return nil, asInvalidGrant(session.ErrEnded)
	}
	tokens, err := o.begin(ctx, caller, issue{grant: &g, resources: resources}, func(tx *store.Tx) error {
		next := counter
		next.Count, next.Subject = int64(DeviceSpent), nil
		spent, err := tx.Swap(ctx, counter, next)
		if err == nil && !spent {
			return errBegun
		}
		return err
	})
	if errors.Is(err, errBegun) {
		return nil, errDeviceSpent()
	}
	return tokens, err
}
