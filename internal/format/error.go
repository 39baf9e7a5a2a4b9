package format

import (
	"errors"
	"fmt"
	"strconv"
)

// The reasons for a refusal. They are few, since they label a metric.
const (
	Malformed    = "malformed"     // neither JSON nor a text event
	Unsupported  = "unsupported"   // binary, or not the format that was set
	TooLarge     = "too_large"     // over a limit
	MissingField = "missing_field" // the event lacks something that its op needs
	UnknownOp    = "unknown_op"
	BadID        = "bad_id"
	BadWeight    = "bad_weight"
	BadTime      = "bad_time"
	Ambiguous    = "ambiguous"  // it can be read in two ways
	MapFailed    = "map_failed" // the program of --map ended in an error
)

// An Error says why a message or row is unusable. Input that it quotes is escaped and cut short.
type Error struct {
	Reason string
	Detail string
	Hint   string // the likely setting or remedy; may be empty
}

func (e *Error) Error() string {
	if e.Hint == "" {
		return e.Detail
	}
	return e.Detail + "; " + e.Hint
}

func refuse(reason, format string, a ...any) *Error {
	return &Error{Reason: reason, Detail: fmt.Sprintf(format, a...)}
}

func (e *Error) hint(format string, a ...any) *Error {
	e.Hint = fmt.Sprintf(format, a...)
	return e
}

// within says where in a message err arose.
func within(err error, format string, a ...any) error {
	if e, ok := errors.AsType[*Error](err); ok {
		e.Detail = fmt.Sprintf(format, a...) + ": " + e.Detail
	}
	return err
}

// Quote makes input fit for a one-line message.
func Quote(s string) string {
	const longest = 60
	if len(s) > longest {
		return strconv.Quote(s[:longest]) + "..."
	}
	return strconv.Quote(s)
}
