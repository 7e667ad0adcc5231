package flow

import (
	"context"
	"time"

	"authflow/crypto"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// SocketPath is the WebSocket that announces approvals, below the tenant's base URL.
const SocketPath = "/api/v1/authentication_flows/ws"

const purposeApprovals crypto.Purpose = "approvals"

func (e *Engine) approvalsKey(flowID string) store.Key { return e.Keys.MAC(purposeApprovals, flowID) }

// sendsLinks reports whether any flow can wait for an approval, and so be watched.
func (s *Settings) sendsLinks() bool {
	return s.Verification.Form == FormLink || s.authenticatorForm(loginid.Email) == FormLink
}

// isOver reports whether an ID names anything but a flow that can still go on.
func (e *Engine) isOver(ctx context.Context, flowID string, now time.Time) (bool, error) {
	if !e.flowExpiry(flowID).After(now) {
		return true, nil
	}
	_, finished, err := e.Store.Counter(ctx, e.finishedKey(flowID), now)
	return finished, err
}

// CheckFlow refuses an ID that is not that of a live flow.
func (e *Engine) CheckFlow(ctx context.Context, caller Caller, flowID string) error {
	if err := e.countRequest(e.meterOf(caller.IP)); err != nil {
		return err
	}
	over, err := e.isOver(ctx, flowID, e.Now())
	if over {
		return errFlowNotFound()
	}
	return err
}

// WatchApprovals calls approved whenever a link of the flow has been approved, in any process and
// even before the call. It returns nil when the flow is over.
func (e *Engine) WatchApprovals(ctx context.Context, flowID string, approved func() error) error {
	wake, stop := e.Store.Watch(e.approvalsKey(flowID), e.finishedKey(flowID))
	defer stop()
	expiry := time.NewTimer(e.flowExpiry(flowID).Sub(e.Now()))
	defer expiry.Stop()

	var announced int64
	for {
		approvals, _, err := e.Store.Counter(ctx, e.approvalsKey(flowID), e.Now())
		if err == nil && approvals.Count > announced {
			announced, err = approvals.Count, approved()
		}
		if err != nil {
			return err
		}
		if over, err := e.isOver(ctx, flowID, e.Now()); over || err != nil {
			return err
		}
		select {
		case <-wake:
		case <-expiry.C:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
