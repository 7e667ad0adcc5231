package flow

import (
	"time"

	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
)

// bucket is a limit on what the caller's IP does, kept in this process's memory.
type bucket struct {
	// name and group are what a refusal calls it. group is the setting that holds the limit.
	name, group string
	limit       Limit
	// userID, if set, gives each user a bucket of their own.
	userID string
}

// throttle spends a token of each bucket, or of none. refund gives them back.
func (t *turn) throttle(buckets ...bucket) (refund func(), err error) {
	if t.Settings.RateLimits.Disabled {
		return func() {}, nil
	}
	giveBack := func(taken []bucket) {
		for _, b := range taken {
			t.limiter.Refund(t.bucketKey(b), b.limit.rate())
		}
	}
	for i, b := range buckets {
		if wait, ok := t.limiter.Take(t.bucketKey(b), b.limit.rate(), t.now); !ok {
			giveBack(buckets[:i])
			return nil, b.refusal(wait)
		}
	}
	return func() { giveBack(buckets) }, nil
}

func (t *turn) bucketKey(b bucket) string {
	return t.TenantID + " " + b.name + " " + b.userID + " " + throttle.Network(t.caller.IP)
}

func (l Limit) rate() throttle.Rate {
	if !l.applies() {
		return throttle.Rate{}
	}
	return throttle.Rate{Burst: l.Burst, Period: l.Period}
}

func (b bucket) refusal(wait time.Duration) error {
	key := "per_ip"
	if b.userID != "" {
		key = "per_user_per_ip"
	}
	return errRateLimited(b.name, wait).With(limitInfo(b.name, b.group, key))
}

func errRateLimited(bucketName string, wait time.Duration) *fault.Error {
	return fault.New(fault.RateLimited, "request rate limited").With(fault.Info{BucketName: bucketName}).After(wait)
}

func limitInfo(bucketName, group, key string) fault.Info {
	return fault.Info{BucketName: bucketName, RateLimit: fault.RateLimit{Name: group + "." + key, Group: group}, RateLimitName: group}
}

// probe runs a lookup whose answer tells whether an account exists. Only the answer that a
// stranger fishes for is charged, and afterwards, so that honest lookups never crowd each other out.
func (t *turn) probe(lookup func() (charged bool, err error)) error {
	if t.caller.Discreet {
		_, err := lookup()
		return err
	}
	enumeration := bucket{
		name: "AccountEnumerationPerIP", group: "authentication.account_enumeration",
		limit: t.Settings.Authentication.RateLimits.AccountEnumeration.PerIP,
	}
	refund, err := t.throttle(enumeration)
	if err != nil {
		return err
	}
	refund()
	charged, err := lookup()
	if charged {
		if _, refusal := t.throttle(enumeration); refusal != nil {
			return refusal
		}
	}
	return err
}
