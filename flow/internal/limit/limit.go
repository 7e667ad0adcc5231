// Package limit bounds what one IP address does, in this process's memory, and words the refusals of all rate limits.
package limit

import (
	"math"
	"net/netip"
	"time"

	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
)

// Limit allows Burst events in each Period.
type Limit struct {
	// Enabled is true unless set to false.
	Enabled *bool         `mapstructure:"enabled"`
	Period  time.Duration `mapstructure:"period"`
	Burst   int           `mapstructure:"burst"`
}

// Applies reports whether the limit is set and switched on.
func (l Limit) Applies() bool { return l.Burst > 0 && (l.Enabled == nil || *l.Enabled) }

// Or returns the limit, or the general one if it was not configured.
func (l Limit) Or(general Limit) Limit {
	if l == (Limit{}) {
		return general
	}
	return l
}

// Weighted returns the limit as it is for events that each count as so many. Those of weight 0 are free.
func (l Limit) Weighted(weight float64) Limit {
	if weight == 0 || !l.Applies() {
		return Limit{}
	}
	l.Burst = int(min(max(float64(l.Burst)/weight, 1), math.MaxInt32))
	return l
}

func (l Limit) rate() throttle.Rate {
	if !l.Applies() {
		return throttle.Rate{}
	}
	return throttle.Rate{Burst: l.Burst, Period: l.Period}
}

// Bucket is one limit on an IP address.
type Bucket struct {
	// Name and Group are what a refusal calls it. Group is the setting that holds the limit.
	Name, Group string
	Limit       Limit
	// Owner, if set, gives each user or client a bucket of their own.
	Owner string
}

// Meter counts one request of one IP address to one tenant.
type Meter struct {
	Limiter *throttle.Limiter
	Tenant  string
	IP      netip.Addr
	Now     time.Time
	// Off lifts the limits per IP, cooldowns and send quotas.
	Off bool
}

// Take spends a token of each bucket, or of none. refund gives them back.
func (m Meter) Take(buckets ...Bucket) (refund func(), err error) {
	if m.Off {
		return func() {}, nil
	}
	giveBack := func(taken []Bucket) {
		for _, b := range taken {
			m.Limiter.Refund(m.key(b), b.Limit.rate())
		}
	}
	for i, b := range buckets {
		if wait, ok := m.Limiter.Take(m.key(b), b.Limit.rate(), m.Now); !ok {
			giveBack(buckets[:i])
			return nil, b.refusal(wait)
		}
	}
	return func() { giveBack(buckets) }, nil
}

// Probe runs a lookup whose answer tells whether an account exists. Only the answer that a
// stranger fishes for is charged, and afterwards, so that honest lookups never crowd each other out.
func (m Meter) Probe(b Bucket, lookup func() (charged bool, err error)) error {
	refund, err := m.Take(b)
	if err != nil {
		return err
	}
	refund()
	charged, err := lookup()
	if charged {
		if _, refusal := m.Take(b); refusal != nil {
			return refusal
		}
	}
	return err
}

func (m Meter) key(b Bucket) string {
	return m.Tenant + " " + b.Name + " " + b.Owner + " " + throttle.Network(m.IP)
}

func (b Bucket) refusal(wait time.Duration) error {
	key := "per_ip"
	if b.Owner != "" {
		key = "per_user_per_ip"
	}
	return Exceeded(b.Name, b.Group, key, wait)
}

// Wait is the refusal of a limit that no one setting names.
func Wait(name string, wait time.Duration) *fault.Error {
	return fault.New(fault.RateLimited, "request rate limited").With(fault.Info{BucketName: name}).After(wait)
}

// Exceeded is the refusal of the limit at a key in a group of settings.
func Exceeded(name, group, key string, wait time.Duration) *fault.Error {
	return Wait(name, wait).With(fault.Info{
		BucketName: name, RateLimit: fault.RateLimit{Name: group + "." + key, Group: group}, RateLimitName: group,
	})
}
