package oauth

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/base/throttle"
	"authflow/internal/text/typed"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	// userCodeAlphabet has no vowels, so it spells no words. Eight letters hold 34 bits.
	userCodeAlphabet = "BCDFGHJKLMNPQRSTVWXZ"
	userCodeLength   = 8

	purposeUserCodeGuesses crypto.Purpose = "user-code-guesses"

	// Wrong codes are counted over a device code's lifetime: for each network, each user, and all visitors together.
	wrongCodesEach, wrongCodesOfVisitors = 10, 200
)

// The refusals of FindDevice, beside a rate limit.
var (
	ErrMalformedUserCode = errors.New("a user code has eight letters")
	ErrUnknownUserCode   = errors.New("the user code is wrong, has expired or has been answered")
	// ErrSignInFirst means that visitors have guessed too much, so that only users may go on.
	ErrSignInFirst = errors.New("sign in before entering a user code")
)

func newUserCode() string {
	const unbiased = 256 - 256%len(userCodeAlphabet)
	var letters []byte
	for len(letters) < userCodeLength {
		if drawn := int(crypto.Random(1)[0]); drawn < unbiased {
			letters = append(letters, userCodeAlphabet[drawn%len(userCodeAlphabet)])
		}
	}
	return dashed(string(letters))
}

func dashed(letters string) string {
	return letters[:userCodeLength/2] + "-" + letters[userCodeLength/2:]
}

// ParseUserCode returns a user code as it was issued, however it was typed, or "" if it cannot be one.
func ParseUserCode(text string) string {
	letters := strings.ToUpper(typed.Code(text))
	if len(letters) != userCodeLength || strings.Trim(letters, userCodeAlphabet) != "" {
		return ""
	}
	return dashed(letters)
}

// FindDevice returns the request of the device that shows a code. The user ID is empty for a visitor.
// The request always asks for consent, and its answer goes to the device.
func (o *Server) FindDevice(ctx context.Context, text string, from netip.Addr, userID string) (*Request, error) {
	userCode := ParseUserCode(text)
	if userCode == "" {
		return nil, ErrMalformedUserCode
	}
	var counter store.Counter
	err := o.Store.Write(ctx, func(tx *store.Tx) error {
		staked, err := o.stakeGuess(ctx, tx, from, userID)
		if err != nil {
			return err
		}
		var found bool
		if counter, found, err = tx.Counter(ctx, o.deviceKey(userCode), o.Now()); !found || err != nil {
			return err
		}
		return errors.Join(tx.Refund(ctx, staked[0]), tx.Refund(ctx, staked[1]))
	})
	if err != nil {
		return nil, err
	}
	r, err := crypto.OpenJSON[Request](o.Keys, purposeDeviceSubject, string(counter.Subject), o.Now())
	if DeviceState(counter.Count) != DevicePending || err != nil {
		return nil, ErrUnknownUserCode
	}
	r.UserCode, r.RedirectURI, r.Prompt = userCode, o.Issuer+DeviceDonePath, r.Prompt|PromptConsent
	if !o.stands(&r, requestLifetime) {
		return nil, ErrUnknownUserCode
	}
	r.State, err = crypto.SealJSON(o.Keys, purposeDeviceVisit, deviceRef{userCode, counter.Nonce}, o.Now())
	return &r, err
}

// stakeGuess counts a guess as wrong before it is judged. Visitors share a budget, which bounds their
// guesses and rows whatever their addresses; a user has their own, so that visitors cannot lock everyone out.
func (o *Server) stakeGuess(ctx context.Context, tx *store.Tx, from netip.Addr, userID string) (staked [2]store.Counter, err error) {
	now, room := o.Now(), [2]int64{wrongCodesEach, wrongCodesEach}
	if userID == "" {
		room[1] = wrongCodesOfVisitors
	}
	for i, owner := range []string{"network " + throttle.Network(from), "user " + userID} {
		var taken bool
		switch staked[i], taken, err = tx.Take(ctx, o.Keys.MAC(purposeUserCodeGuesses, owner), room[i], now, now.Add(deviceLifetime)); {
		case err != nil:
			return staked, err
		case !taken && room[i] == wrongCodesOfVisitors:
			return staked, ErrSignInFirst
		case !taken:
			return staked, fault.New(fault.RateLimited, "too many wrong codes").After(max(staked[i].ExpiresAt.Sub(now), time.Second))
		}
	}
	return staked, nil
}
