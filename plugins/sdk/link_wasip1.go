package sdk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"unsafe"
)

// link reaches the host's services through the module's imports.
type link struct {
	// ended keeps a goroutine that outlives its call from acting in the next.
	ended func() error
}

func (l *link) ask(ctx context.Context, service string, request object, result any) error {
	if l.ended() != nil {
		return errors.New("host: the call has ended")
	}
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("%w: host: %w", ErrUnavailable, err)
	}
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	message := append([]byte(service+"\n"), body...)
	switch outcome, body := receive(abiHost(unsafe.SliceData(message), uint32(len(message)))); outcome {
	case "ok":
		return json.Unmarshal(body, result)
	case "unavailable":
		return fmt.Errorf("%w: host: %s", ErrUnavailable, body)
	default:
		return fmt.Errorf("host: %s", body)
	}
}

func (l *link) put(ctx context.Context, key string, value []byte, ttl uint32, ifAbsent bool) (bool, error) {
	if err := checkText("the key", key); err != nil {
		return false, err
	}
	var result struct{ Stored bool }
	err := l.ask(ctx, "put", object{"key": key, "value": append([]byte{}, value...), "ttl": ttl}.flag("ifAbsent", ifAbsent), &result)
	return result.Stored, err
}

func (l *link) get(ctx context.Context, key string, take bool) (value []byte, found bool, err error) {
	if err := checkText("the key", key); err != nil {
		return nil, false, err
	}
	var result struct {
		Found bool
		Value []byte
	}
	err = l.ask(ctx, "get", object{"key": key}.flag("take", take), &result)
	return result.Value, result.Found, err
}

func (l *link) userByID(ctx context.Context, id string) (*User, error) {
	return l.findUser(ctx, "id", id)
}

func (l *link) userByUsername(ctx context.Context, username string) (*User, error) {
	return l.findUser(ctx, "username", username)
}

func (l *link) findUser(ctx context.Context, by, value string) (user *User, err error) {
	if err := checkText("the "+by, value); err != nil || value == "" {
		return nil, err
	}
	err = l.ask(ctx, "user", object{by: value}, &user)
	return user, err
}

func (l *link) introspect(ctx context.Context, token string) (map[string]any, error) {
	var claims json.RawMessage
	if err := l.ask(ctx, "introspect", object{"token": token}, &claims); err != nil {
		return nil, err
	}
	return decodeClaims(claims)
}

func (l *link) log(ctx context.Context, level slog.Level, message string, attributes map[string]string) {
	name := "debug"
	switch {
	case level >= slog.LevelError:
		name = "error"
	case level >= slog.LevelWarn:
		name = "warn"
	case level >= slog.LevelInfo:
		name = "info"
	}
	// A lost line must not fail the call.
	_ = l.ask(ctx, "log", object{"level": name, "message": message}.set("attributes", attributes, len(attributes) > 0), new(any))
}
