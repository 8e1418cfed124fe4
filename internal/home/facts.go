package home

import (
	"context"
	"encoding/json"
)

// RecallJSON returns what RememberJSON stored, or the zero value.
func RecallJSON[T any](ctx context.Context, h *Home, name string) (value T, err error) {
	encoded, err := h.Recall(ctx, name)
	if err == nil && encoded != "" {
		err = json.Unmarshal([]byte(encoded), &value)
	}
	return value, err
}

// RememberJSON is Remember for a structure.
func RememberJSON[T any](ctx context.Context, h *Home, name string, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return h.Remember(ctx, name, string(encoded))
}
