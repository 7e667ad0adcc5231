package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
)

// driver does one unit of work at a time, and fails if the answer is not the right one.
type driver struct {
	once  func() error
	close func() error
}

// measure runs a driver on each connection for a while, and returns the units done per second.
func measure(ctx context.Context, prepare func() (driver, error), length time.Duration) (float64, error) {
	drivers := make([]driver, connections)
	for i := range drivers {
		var err error
		if drivers[i], err = prepare(); err != nil {
			return 0, err
		}
		defer drivers[i].close() //nolint:errcheck // The round is over.
	}
	group, ctx := errgroup.WithContext(ctx)
	counts, began := make([]int, connections), time.Now()
	for i, d := range drivers {
		group.Go(func() error {
			for ctx.Err() == nil && time.Since(began) < length {
				if err := d.once(); err != nil {
					return err
				}
				counts[i]++
			}
			return ctx.Err()
		})
	}
	err, total := group.Wait(), 0
	for _, count := range counts {
		total += count
	}
	return float64(total) / time.Since(began).Seconds(), err
}

// conn speaks just enough HTTP/1.1. It shares the cores with the server, and net/http's client
// would cost as much as the floor itself, which would flatter every ratio.
type conn struct {
	net.Conn
	reader        *bufio.Reader
	request, body []byte
}

func dial(addr string) (*conn, error) {
	c, err := net.Dial("tcp", addr) //nolint:noctx // Loopback answers at once.
	if err != nil {
		return nil, err
	}
	return &conn{Conn: c, reader: bufio.NewReaderSize(c, 8<<10)}, nil
}

// post sends the parts as one JSON body. The answer is good until the next call.
func (c *conn) post(path string, parts ...string) ([]byte, error) {
	return c.postAs("application/json", path, parts...)
}

func (c *conn) postAs(contentType, path string, parts ...string) ([]byte, error) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	c.request = appendAll(c.request[:0], "POST ", path, " HTTP/1.1\r\nHost: ", publicHost, "\r\nContent-Type: ", contentType, "\r\nContent-Length: ")
	c.request = appendAll(append(strconv.AppendInt(c.request, int64(size), 10), "\r\n\r\n"...), parts...)
	return c.exchange()
}

func (c *conn) get(path, cookie string) ([]byte, error) { return c.getWith(path, "Cookie", cookie) }

func (c *conn) getWith(path, header, value string) ([]byte, error) {
	c.request = appendAll(c.request[:0], "GET ", path, " HTTP/1.1\r\nHost: ", publicHost, "\r\n", header, ": ", value, "\r\n\r\n")
	return c.exchange()
}

func (c *conn) exchange() ([]byte, error) {
	if _, err := c.Write(c.request); err != nil {
		return nil, err
	}
	line, err := c.reader.ReadSlice('\n')
	accepted, size := bytes.HasPrefix(line, []byte("HTTP/1.1 200")), 0
	for err == nil && len(line) > len("\r\n") {
		if value, found := bytes.CutPrefix(line, []byte("Content-Length: ")); found {
			size, _ = strconv.Atoi(string(bytes.TrimSpace(value)))
		}
		line, err = c.reader.ReadSlice('\n')
	}
	if err != nil {
		return nil, err
	}
	c.body = append(c.body[:0], make([]byte, size)...)
	if _, err = io.ReadFull(c.reader, c.body); err == nil && !accepted {
		err = fmt.Errorf("refused: %s", c.body)
	}
	return c.body, err
}

func appendAll(to []byte, parts ...string) []byte {
	for _, part := range parts {
		to = append(to, part...)
	}
	return to
}

// field returns the first string under a key of a JSON answer.
func field(answer []byte, key string) string {
	_, rest, _ := bytes.Cut(answer, []byte(`"`+key+`":"`))
	value, _, _ := bytes.Cut(rest, []byte(`"`))
	return string(value)
}

// expect fails unless an answer's next action is the one named.
func expect(action string) func([]byte, error) error {
	marker := []byte(`"action":{"type":"` + action + `"`)
	return func(answer []byte, err error) error {
		if err == nil && !bytes.Contains(answer, marker) {
			return fmt.Errorf("want %s, got %s", action, answer)
		}
		return err
	}
}
