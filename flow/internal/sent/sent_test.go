package sent

import (
	"context"
	"errors"
	"path/filepath"
	"testing"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/internal/base/throttle"
	"authflow/internal/outbound/notify"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/store"
)

type fixture struct {
	*Office
	meter  limit.Meter
	secret Secret
	codes  []string
	outage error
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Path: filepath.Join(t.TempDir(), "authflow.db")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	f := &fixture{meter: limit.Meter{Limiter: throttle.New(64), Now: time.Unix(1_800_000_000, 0)}, secret: Secret{
		Use: FirstFactor, To: &Address{Type: loginid.Phone, Value: "+85298765432"}, Channel: notify.SMS, Form: Code,
		Limits: Limits{Cooldown: time.Minute, MaxFailedAttempts: 2}, ValidFor: 5 * time.Minute, Wrong: guess.Wrong(store.PrimarySMSCode),
	}}
	keys, counters := crypto.NewKeyring(f.meter.Now).Tenant("t"), db.Tenant("t")
	f.Office = &Office{
		Keys: keys, Store: counters,
		Guesses: &guess.Keeper{Keys: keys, Store: counters, Gate: throttle.NewGate(), PerHour: map[guess.Budget]int{guess.Codes: 20}, Lockout: &guess.Lockout{}},
		Deliver: func(_ context.Context, m notify.Message) error {
			f.codes = append(f.codes, m.Code)
			return f.outage
		},
	}
	return f
}

func TestOnlyTheMessageThatWentOutCountsAsSent(t *testing.T) {
	f := newFixture(t)
	if err := f.Send(t.Context(), f.meter, &f.secret); err != nil {
		t.Fatal(err)
	}
	byWhatsApp, forAnother := f.secret, f.secret
	byWhatsApp.Channel, forAnother.Owner = notify.WhatsApp, "sam 1"
	for secret, out := range map[*Secret]bool{&f.secret: true, &byWhatsApp: false, &forAnother: false} {
		if err := f.Send(t.Context(), f.meter, secret); !fault.Is(err, fault.RateLimited) || errors.Is(err, ErrOut) != out {
			t.Errorf("%+v gave %v", secret, err)
		}
	}
}

func TestAFailedSendCostsNoCooldownAndACodeIsSpentOnce(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.outage = errors.New("down")
	if err := f.Send(ctx, f.meter, &f.secret); !fault.Is(err, fault.DeliveryFailed) {
		t.Fatal(err)
	}
	if _, counter, err := f.Status(ctx, f.meter, &f.secret); err != nil || counter.Nonce != nil {
		t.Errorf("a code that never left is live: %v", err)
	}
	f.outage = nil
	if err := f.Send(ctx, f.meter, &f.secret); err != nil {
		t.Fatal(err)
	}
	f.outage, f.meter.Now = errors.New("down again"), f.meter.Now.Add(time.Minute)
	if err := f.Send(ctx, f.meter, &f.secret); !fault.Is(err, fault.DeliveryFailed) {
		t.Fatal(err)
	}
	counter, err := f.Check(ctx, f.meter, nil, &f.secret, " "+f.codes[1][:3]+"-"+f.codes[1][3:])
	spend := func() error {
		return f.Store.Write(ctx, func(tx *store.Tx) error { return f.Spend(ctx, tx, &f.secret, counter) })
	}
	if first, second := errors.Join(err, spend()), spend(); first != nil || !errors.Is(second, f.secret.Wrong) {
		t.Errorf("the first use gave %v, and the second %v", first, second)
	}
}

func TestWrongGuessesOutliveAResend(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	for _, want := range []fault.Reason{fault.InvalidCredentials, fault.RateLimited, fault.InvalidCredentials} {
		f.meter.Now = f.meter.Now.Add(time.Minute)
		if err := f.Send(ctx, f.meter, &f.secret); err != nil {
			t.Fatal(err)
		}
		if _, err := f.Check(ctx, f.meter, nil, &f.secret, "x"); !fault.Is(err, want) {
			t.Fatalf("after %d messages got %v, want %s", len(f.codes), err, want)
		}
	}
	if f.codes[0] != f.codes[1] {
		t.Errorf("the resend changed a live code: %v", f.codes)
	}
}
