// Package outbox sends messages to other servers at least once.
//
// A message is stored in the transaction of the change that it tells of, so neither exists without
// the other. Any process that serves the tenant may send it, under a lease that keeps the others
// off; if that process dies, the lease runs out. Each receiver has a lane, worked by a goroutine
// that exists only while something is due, so a dead receiver delays no other.
package outbox

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"authflow/store"
)

const (
	// patience is how long a message is tried, and lifetime how long it can be listed and retried.
	patience = 24 * time.Hour
	lifetime = 7 * 24 * time.Hour

	// A shelf is measured only now and then, since that reads all of a backlog.
	putsPerTrim   = 100
	keptDelivered = 100
)

// Message is one POST. It is stored as it is, so secrets are best left to a Box's prepare.
type Message struct {
	// ID and Type name it in lists and in the log, as Host does the receiver.
	ID   string `json:"id"`
	Type string `json:"type"`
	Host string `json:"host"`
	// Address is a URL, or a name that prepare turns into one. Messages to one address share a lane.
	Address string      `json:"address"`
	Header  http.Header `json:"header,omitempty"`
	Body    string      `json:"body"`
	// Insist keeps a receiver's 410 Gone from ending its messages.
	Insist bool `json:"insist,omitempty"`
	// PublicOnly keeps the call off private networks.
	PublicOnly bool `json:"public_only,omitempty"`
}

// MessageOf returns what a stored delivery holds.
func MessageOf(d store.Delivery) (m Message, err error) {
	err = json.Unmarshal(d.Message, &m)
	return m, err
}

// Shelf bounds a group of one receiver's messages. Past Room, the oldest are dropped.
type Shelf struct {
	Name string
	Room int
	puts atomic.Int64
}

// Box is one tenant's outbox.
type Box struct {
	courier *Courier
	tenant  string
	store   *store.Store
	prepare func(Message) (Message, error)
}

// Box returns a tenant's outbox, and starts nothing. Before each attempt, prepare completes the
// message from the settings then in force; its error counts as a failed attempt.
func (c *Courier) Box(tenant string, prepare func(Message) (Message, error)) *Box {
	return &Box{courier: c, tenant: tenant, store: c.db.Tenant(tenant), prepare: prepare}
}

// Put stores a message, and sends it once the transaction has committed.
func (b *Box) Put(ctx context.Context, tx *store.Tx, m Message, shelf *Shelf) error {
	encoded, err := json.Marshal(m)
	if err != nil {
		return err
	}
	digest := sha256.Sum256([]byte(m.Address))
	now, lane := b.courier.now(), hex.EncodeToString(digest[:12])
	d := store.Delivery{Lane: lane, Shelf: shelf.Name, GiveUpAt: now.Add(patience), ExpiresAt: now.Add(lifetime), Message: encoded}
	if err := tx.AddDelivery(ctx, d, now); err != nil {
		return err
	}
	tx.AfterCommit(func() { b.courier.wake(b, lane, false) })
	if shelf.puts.Add(1)%putsPerTrim != 1 {
		return nil
	}
	if _, err := tx.TrimDeliveries(ctx, lane, shelf.Name, store.Failed, shelf.Room); err != nil {
		return err
	}
	dropped, err := tx.TrimDeliveries(ctx, lane, shelf.Name, store.Pending, shelf.Room)
	if dropped {
		tx.AfterCommit(func() { b.warn("webhook queue is full; dropping its oldest events", m) })
	}
	return err
}

// Retry sends a delivery again, whatever has become of it, and tries for another day.
// It returns store.ErrNotFound if there is no such delivery.
func (b *Box) Retry(ctx context.Context, serial store.Serial) error {
	now := b.courier.now()
	return b.store.Write(ctx, func(tx *store.Tx) error {
		lane, err := tx.RenewDelivery(ctx, serial, now, now.Add(patience), now.Add(lifetime))
		tx.AfterCommit(func() { b.courier.wake(b, lane, true) })
		return err
	})
}

// warn names the receiver by its host alone, as the rest of a URL is often a secret.
func (b *Box) warn(message string, m Message, attrs ...slog.Attr) {
	attrs = append(attrs, slog.String("tenant", b.tenant), slog.String("host", m.Host))
	b.courier.log.LogAttrs(context.Background(), slog.LevelWarn, message, attrs...)
}
