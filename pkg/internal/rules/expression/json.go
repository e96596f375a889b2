package expression

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// toJSON turns a result into what encoding/json takes. Whole numbers stay exact.
func toJSON(value ref.Val) (any, error) {
	switch v := value.(type) {
	case types.Null:
		return nil, nil
	case types.String, types.Bool, types.Int, types.Uint:
		return v.Value(), nil
	case types.Double:
		if !math.IsNaN(float64(v)) && !math.IsInf(float64(v), 0) {
			return float64(v), nil
		}
	case types.Timestamp: // as the times of a JWT are
		return v.Unix(), nil
	case *types.Optional:
		if !v.HasValue() {
			return nil, nil
		}
		return toJSON(v.GetValue())
	case traits.Lister:
		return listToJSON(v)
	case traits.Mapper:
		return mapToJSON(v)
	}
	return nil, fmt.Errorf("its value, of type %s, cannot be a claim", value.Type().TypeName())
}

func listToJSON(list traits.Lister) (any, error) {
	items := []any{}
	for each := list.Iterator(); each.HasNext() == types.True; {
		item, err := toJSON(each.Next())
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

func mapToJSON(object traits.Mapper) (any, error) {
	members := map[string]any{}
	for each := object.Iterator(); each.HasNext() == types.True; {
		key := each.Next()
		name, ok := key.(types.String)
		if !ok {
			return nil, errors.New("its value has a map whose keys are not text")
		}
		var err error
		if members[string(name)], err = toJSON(object.Get(key)); err != nil {
			return nil, err
		}
	}
	return members, nil
}

// sizeOf is about how many bytes a result of toJSON takes once it is encoded.
func sizeOf(value any) int {
	size := 4
	switch v := value.(type) {
	case string:
		size += len(v)
	case []any:
		for _, item := range v {
			size += sizeOf(item)
		}
	case map[string]any:
		for name, member := range v {
			size += len(name) + sizeOf(member)
		}
	}
	return size
}

// fromJSON is the inverse of toJSON. A whole number becomes an int, so that it can be added
// to one, and a member that is null is missing.
func fromJSON(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		f, _ := v.Float64() // it was checked when it was stored
		return f
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			return int64(v)
		}
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = fromJSON(item)
		}
		return items
	case map[string]any:
		members := make(map[string]any, len(v))
		for name, member := range v {
			if member != nil {
				members[name] = fromJSON(member)
			}
		}
		return members
	}
	return value
}
