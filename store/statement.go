package store

import (
	"context"
	"strconv"
	"strings"
)

// statement is a query that is put together from optional parts.
type statement struct {
	text string
	args []any
}

// add appends text, in which each ? stands for the next of args.
func (s *statement) add(text string, args ...any) {
	for _, arg := range args {
		s.args = append(s.args, arg)
		text = strings.Replace(text, "?", "$"+strconv.Itoa(len(s.args)), 1)
	}
	s.text += text
}

// collect runs a query and returns what scan makes of its rows.
func collect[T any](ctx context.Context, s *session, query *statement, scan func(row) (T, error)) ([]T, error) {
	var all []T
	_, err := s.query(ctx, func(r row) error {
		one, err := scan(r)
		all = append(all, one)
		return err
	}, query.text, query.args...)
	if err != nil {
		return nil, err
	}
	return all, nil
}

// literally escapes text for LIKE.
func literally(text string) string {
	return strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`).Replace(text)
}
