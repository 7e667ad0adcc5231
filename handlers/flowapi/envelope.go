package flowapi

import (
	"encoding/json"
	"strconv"

	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/base/quickjson"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
)

const (
	stateToken = "state_token"
	oneInput   = "input"
	batchInput = "batch_input"

	maxBatch = 16
)

// envelope is a request's body, whose own fields have been checked.
type envelope struct{ shape.Object }

func readEnvelope(c *handlers.Context, fields ...shape.Field) (envelope, error) {
	var body envelope
	if err := c.ReadJSON(&body.Object); err != nil {
		return body, err
	}
	// Typed clients write null for what they have not set.
	for name, value := range body.Object {
		if shape.TypeOf(value) == shape.Null {
			delete(body.Object, name)
		}
	}
	if causes := body.Check(fields); causes != nil {
		return body, handlers.InvalidBody(causes...)
	}
	return body, nil
}

func (e envelope) batch() (items []json.RawMessage) {
	_ = quickjson.Unmarshal(e.Object[batchInput], &items) // Anything but an array leaves it empty.
	return items
}

func (e envelope) hasBatch() bool {
	return e.Has(batchInput) && (shape.TypeOf(e.Object[batchInput]) != shape.Array || len(e.batch()) > 0)
}

// inputs returns the one input or the batch. There must be exactly one of the two.
func (e envelope) inputs() ([]flow.Input, error) {
	if e.Has(oneInput) && e.hasBatch() {
		return nil, handlers.InvalidBody(fault.Cause{Kind: "oneOf"})
	}
	causes := e.Check([]shape.Field{{Name: oneInput, Type: shape.Map}})
	if causes == nil {
		return decode([]json.RawMessage{e.Object[oneInput]})
	}
	if more := e.Check([]shape.Field{{Name: batchInput, Type: shape.Array}}); more != nil {
		return nil, handlers.InvalidBody(append(causes, more...)...)
	}
	switch items := e.batch(); {
	case len(items) == 0:
		return nil, handlers.InvalidBody(append(causes, shape.Bound("/"+batchInput, "minItems", 0, 1))...)
	case len(items) > maxBatch:
		return nil, handlers.InvalidBody(shape.Bound("/"+batchInput, "maxItems", len(items), maxBatch))
	default:
		return decode(items)
	}
}

func decode(items []json.RawMessage) ([]flow.Input, error) {
	inputs := make([]flow.Input, len(items))
	for i, item := range items {
		if shape.TypeOf(item) != shape.Map || quickjson.Unmarshal(item, &inputs[i]) != nil {
			return nil, handlers.InvalidBody(shape.WrongType("/"+batchInput+"/"+strconv.Itoa(i), item, shape.Map))
		}
	}
	return inputs, nil
}
