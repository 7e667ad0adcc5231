package handlers

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"github.com/labstack/echo/v4"

	"authflow/internal/base/quickjson"
	"authflow/internal/text/limit"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

const (
	// MaxBodyBytes bounds a request's body, unless its Surface says otherwise.
	MaxBodyBytes = 64 << 10
	maxJSONDepth = limit.JSONDepth

	byteOrderMark = "\uFEFF"
)

func (c *Context) limitBody(limit int64) {
	if r := c.Request(); r.ContentLength != 0 {
		r.Body = http.MaxBytesReader(c.Response().Writer, r.Body, cmp.Or(limit, MaxBodyBytes))
	}
}

// HasContentType reports whether the body is declared as that media type, in UTF-8 if it names a charset.
func (c *Context) HasContentType(mediaType string) bool {
	declared := c.Request().Header.Get("Content-Type")
	if declared == mediaType {
		return true
	}
	parsed, parameters, err := mime.ParseMediaType(declared)
	return err == nil && parsed == mediaType && strings.EqualFold(cmp.Or(parameters["charset"], "utf-8"), "utf-8")
}

// ReadBody returns the whole body. It can be read once.
func (c *Context) ReadBody() ([]byte, error) {
	body, err := io.ReadAll(c.Request().Body)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, fault.New(fault.TooLarge, fmt.Sprintf("the request body is larger than %d KiB", tooLarge.Limit>>10))
	} else if err != nil {
		return nil, fault.New(fault.BadRequest, "the request body was cut short").Because(err)
	}
	return body, nil
}

func (c *Context) readBodyOfType(mediaType string) ([]byte, error) {
	if !c.HasContentType(mediaType) {
		return nil, fault.New(fault.BadRequest, "request content type is invalid")
	}
	return c.ReadBody()
}

// ReadForm returns the fields of a URL-encoded body, and none from the query.
func (c *Context) ReadForm() (url.Values, error) {
	body, err := c.readBodyOfType(echo.MIMEApplicationForm)
	if err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(string(body))
	if err != nil {
		return nil, fault.New(fault.BadRequest, "the form is not properly URL-encoded")
	}
	return form, nil
}

// ReadJSON decodes a body that must be a JSON object into a struct or a shape.Object.
func (c *Context) ReadJSON(into any) error {
	body, err := c.readBodyOfType(echo.MIMEApplicationJSON)
	if err != nil {
		return err
	}
	return DecodeJSON(body, into)
}

// DecodeJSON is ReadJSON for a body that has been read. Unknown properties are ignored.
func DecodeJSON(body []byte, into any) error {
	body = bytes.TrimPrefix(body, []byte(byteOrderMark))
	if offset := tooDeepAt(body); offset > 0 {
		return invalidJSON(fmt.Sprintf("the JSON is nested more than %d levels deep", maxJSONDepth), offset)
	}
	err := quickjson.Unmarshal(body, into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return invalidJSON(syntax.Error(), syntax.Offset)
	}
	if value := bytes.TrimSpace(body); shape.TypeOf(value) != shape.Map {
		return InvalidBody(shape.WrongType("", value, shape.Map))
	}
	if misfit, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return InvalidBody(wrongType(misfit))
	} else if err != nil {
		return fault.New(fault.BadRequest, "the request body holds a malformed value").Because(err)
	}
	return nil
}

// InvalidBody is the refusal of a JSON body that misses its schema.
func InvalidBody(causes ...fault.Cause) error {
	return fault.Validation("invalid request body", causes...)
}

func invalidJSON(message string, offset int64) error {
	return fault.New(fault.InvalidJSON, message).With(fault.Info{ByteOffset: &offset})
}

// tooDeepAt returns how many bytes are read until the nesting passes the limit, or 0 if it never does.
func tooDeepAt(body []byte) int64 {
	depth, inString := 0, false
	for i := 0; i < len(body); i++ {
		switch b := body[i]; {
		case b == '"':
			inString = !inString
		case inString && b == '\\':
			i++
		case inString:
		case b == '}' || b == ']':
			depth--
		case b == '{' || b == '[':
			if depth++; depth > maxJSONDepth {
				return int64(i + 1)
			}
		}
	}
	return 0
}

// wrongType words the decoder's complaint as a cause. The decoder keeps only the kind of the value
// that it met, so a sample of that kind stands in for it.
func wrongType(misfit *json.UnmarshalTypeError) fault.Cause {
	kind, _, _ := strings.Cut(misfit.Value, " ")
	sample := cmp.Or(map[string]string{"string": `""`, "bool": "true", "array": "[]", "object": "{}"}[kind], "0.5")
	return shape.WrongType("/"+strings.ReplaceAll(misfit.Field, ".", "/"), json.RawMessage(sample), jsonTypeOf(misfit.Type))
}

func jsonTypeOf(t reflect.Type) shape.Type {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return shape.Boolean
	case zero.CanInt() || zero.CanUint():
		return shape.Integer
	case zero.CanFloat():
		return shape.Number
	case t.Kind() == reflect.Slice:
		return shape.Array
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		return shape.Map
	default:
		return shape.String
	}
}
