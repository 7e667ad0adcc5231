package notify

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
	"authflow/internal/outbound/webhook"
)

const (
	maxAttempts  = 3
	firstBackoff = 250 * time.Millisecond
)

// phoneMessage is a message with its wording.
type phoneMessage struct {
	Message
	body     string
	language string
}

// gateway is an HTTP service that reaches phones. The settings of each provider are one.
type gateway interface {
	check(faults *validate.Faults, section string)
	// prepare builds the call that sends m.
	prepare(m phoneMessage) (call, error)
	// judge returns nil if the message was taken. Its error never quotes the answer, which may
	// repeat the code.
	judge(answer guarded.Answer) error
}

type call struct {
	service string
	url     string
	header  http.Header
	body    []byte
	// timeout covers all attempts together, since a person is waiting.
	timeout    time.Duration
	publicOnly bool
}

// unprocessedError marks a refusal after which the same call cannot send a second message.
type unprocessedError struct{ error }

// sendThrough returns the service's last answer, whether it took the message or not.
func sendThrough(ctx context.Context, g gateway, m phoneMessage) (said string, err error) {
	c, err := g.prepare(m)
	if err != nil {
		return "", err
	}
	answer, err := c.make(ctx, g.judge)
	if answer.Status != 0 {
		said = quote(fmt.Sprintf("HTTP %d %s", answer.Status, answer.Body))
	}
	if err != nil {
		return said, fmt.Errorf("%s: %w", c.service, err)
	}
	return said, nil
}

func (c call) make(ctx context.Context, judge func(guarded.Answer) error) (guarded.Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	for attempt, backoff := 1, firstBackoff; ; attempt, backoff = attempt+1, backoff*4 {
		answer, err := guarded.Client{PublicOnly: c.publicOnly}.Post(ctx, c.url, c.header, c.body)
		if errors.Is(err, context.DeadlineExceeded) {
			return answer, fmt.Errorf("no answer within %s: %w", c.timeout, err)
		}
		if err != nil {
			return answer, err
		}
		// The status has told whether the call was taken; a body that was cut must not undo that.
		err = judge(answer)
		_, repeatable := errors.AsType[unprocessedError](err)
		if !repeatable || attempt == maxAttempts || !pause(ctx, max(backoff, webhook.RetryAfter(answer))) {
			return answer, err
		}
	}
}

// pause waits and reports true, unless the deadline would come first.
func pause(ctx context.Context, wait time.Duration) bool {
	if deadline, _ := ctx.Deadline(); time.Until(deadline) <= wait {
		return false
	}
	select {
	case <-time.After(wait):
		return true
	case <-ctx.Done():
		return false
	}
}

func unexpected(answer guarded.Answer) error {
	return fmt.Errorf("unexpected answer with HTTP status %d; check base_url", answer.Status)
}
