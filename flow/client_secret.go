package flow

import "net/netip"

// LimitSecretGuesses runs the check of a client's secret, unless the address has failed it too often.
// Each client has a bucket of its own, so that a misconfigured one does not stop its neighbours.
func (e *Engine) LimitSecretGuesses(from netip.Addr, clientID string, check func() error) error {
	t := &turn{Engine: e, caller: Caller{IP: from}, now: e.Now()}
	refund, err := t.throttle(bucket{
		name: "ClientSecretPerIP", group: "authentication.general",
		limit: e.Settings.Authentication.RateLimits.General.PerIP, userID: clientID,
	})
	if err != nil {
		return err
	}
	if err := check(); err != nil {
		return err
	}
	refund()
	return nil
}
