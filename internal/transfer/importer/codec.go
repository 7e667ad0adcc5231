package importer

import (
	"bytes"
	"encoding/gob"
	"errors"
)

// codec packs the rows that wait, several times as fast as JSON would. Once its two ends have
// agreed on the types, each row can be unpacked alone and in any order.
type codec struct {
	pipe    bytes.Buffer
	encoder *gob.Encoder
	decoder *gob.Decoder
}

func newCodec() (*codec, error) {
	c := new(codec)
	c.encoder, c.decoder = gob.NewEncoder(&c.pipe), gob.NewDecoder(&c.pipe)
	return c, errors.Join(c.encoder.Encode(new(candidate)), c.decoder.Decode(new(candidate)))
}

// pack puts a key of up to maxKeyBytes before the row, where keyOf finds it.
func (c *codec) pack(key string, row *candidate) ([]byte, error) {
	defer c.pipe.Reset()
	key = key[:min(len(key), maxKeyBytes)]
	c.pipe.WriteByte(byte(len(key))) //nolint:gosec // It was just cut short.
	c.pipe.WriteString(key)
	err := c.encoder.Encode(row)
	return bytes.Clone(c.pipe.Bytes()), err
}

func keyOf(packed []byte) string { return string(packed[1 : 1+packed[0]]) }

func (c *codec) unpack(packed []byte) (*candidate, error) {
	row := new(candidate)
	c.pipe.Write(packed[1+packed[0]:])
	return row, c.decoder.Decode(row)
}
