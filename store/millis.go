package store

import (
	"fmt"
	"time"
)

// millis scans a column of Unix milliseconds, in which zero is the zero time.
type millis struct{ into *time.Time }

func (m millis) Scan(value any) error {
	ms, ok := value.(int64)
	if !ok {
		return fmt.Errorf("a time is stored as %T", value)
	}
	*m.into = fromMillisOrNever(ms)
	return nil
}

func fromMillisOrNever(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return fromMillis(ms)
}
