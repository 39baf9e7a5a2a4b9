// Package registry turns Avro, Protobuf and JSON Schema messages into plain JSON, with the
// schemas of a Confluent-compatible registry.
//
// Each message is read by the schema that it was written with, so schemas may evolve freely.
package registry

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
)

// The headers in which a producer may name a schema. Such a header's value, followed by
// the record's key or value, is a framed message.
const (
	KeyHeader   = "__key_schema_id"
	ValueHeader = "__value_schema_id"
)

// A frame begins with a byte that says how it names its schema.
const (
	byID, idFrameSize     = 0, 1 + 4
	byGUID, guidFrameSize = 1, 1 + 16
)

// These limits bound what a damaged message can cost. The first two are those of any JSON message.
const (
	maxSize    = 1 << 20
	maxDepth   = 64
	maxRecords = 100_000 // nested records or messages, each of which takes a map while it is read
)

// ErrBadMessage matches the errors that no retry will mend. All others are passing faults.
var ErrBadMessage = errors.New("bad message")

type badMessageError struct{ error }

func (badMessageError) Is(target error) bool { return target == ErrBadMessage }

func badMessage(format string, a ...any) error { return badMessageError{fmt.Errorf(format, a...)} }

// Options say where the registry is, and how to log in.
type Options struct {
	URL            string // may hold a user and a password, which User and Password override
	User, Password string
	CA, Cert, Key  string // PEM files, each optional
}

// A Decoder is safe for concurrent use. It asks the registry once for each schema.
type Decoder struct {
	schemas *cache
}

// New checks the options, without contacting the registry.
func New(opts Options) (*Decoder, error) {
	c, err := newClient(opts)
	if err != nil {
		return nil, err
	}
	return &Decoder{newCache(c.load)}, nil
}

// Framed reports whether data begins as Confluent's serializers begin a key or a value.
func Framed(data []byte) bool { return len(data) >= idFrameSize && data[0] == byID }

// JSON returns a framed key or value as JSON. The result may share memory with framed.
func (d *Decoder) JSON(ctx context.Context, framed []byte) ([]byte, error) {
	id, payload, err := splitFrame(framed)
	if err != nil {
		return nil, err
	}
	s, err := d.schemas.get(ctx, id)
	if err != nil {
		return nil, err
	}
	text, err := s.json(payload)
	if err != nil {
		return nil, badMessage("the message cannot be read by its %s: %w", id, err)
	}
	return text, nil
}

// A schema reads the payloads that were written with it.
type schema interface {
	json(payload []byte) ([]byte, error)
}

// A schemaID holds a frame's bytes: the first, and then a number or a GUID.
type schemaID [guidFrameSize]byte

func splitFrame(framed []byte) (id schemaID, payload []byte, err error) {
	switch {
	case len(framed) > guidFrameSize+maxSize:
		return id, nil, badMessage("the message is larger than 1 MiB")
	case Framed(framed) && framed[1] < 0x80: // ids are not negative
		copy(id[:], framed[:idFrameSize])
		return id, framed[idFrameSize:], nil
	case len(framed) >= guidFrameSize && framed[0] == byGUID:
		return schemaID(framed), framed[guidFrameSize:], nil
	default:
		return id, nil, badMessage("the message does not begin with a schema's id")
	}
}

func (id schemaID) text() string {
	if id[0] == byGUID {
		return uuid(id[1:])
	}
	return fmt.Sprint(binary.BigEndian.Uint32(id[1:]))
}

func (id schemaID) String() string { return "schema " + id.text() }

// path is the schema's address in the registry.
func (id schemaID) path() string {
	if id[0] == byGUID {
		return "/schemas/guids/" + id.text()
	}
	return "/schemas/ids/" + id.text()
}
