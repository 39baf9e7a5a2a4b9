package parquetfile

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"
)

// A Kind says what a column's text stands for.
type Kind uint8

// The kinds of column.
const (
	Text    Kind = iota
	Time         // as in RFC 3339, or a date alone
	Boolean      // true or false
	Exact        // an integer or a decimal
	Float        // written as an integer where it is one that cannot have been rounded
)

// textOf returns the kind of a type, and how to write its values.
func textOf(t parquet.Type, element *meta.SchemaElement) (Kind, func([]byte, parquet.Value) []byte) {
	logical := element.LogicalType.Value
	if known := t.LogicalType(); known != nil && logical == nil { // from the annotations of older writers
		logical = known.Value
	}
	switch logical := logical.(type) {
	case *meta.DecimalType:
		return Exact, func(b []byte, v parquet.Value) []byte { return appendDecimal(b, v, int(logical.Scale)) }
	case *meta.DateType:
		return Time, func(b []byte, v parquet.Value) []byte {
			return time.Unix(integer(v)*secondsPerDay, 0).UTC().AppendFormat(b, time.DateOnly)
		}
	case *meta.TimestampType:
		return Time, func(b []byte, v parquet.Value) []byte { return appendTime(b, timestamp(v.Int64(), logical.Unit)) }
	case *meta.UUIDType:
		return Text, func(b []byte, v parquet.Value) []byte {
			id := v.ByteArray()
			return fmt.Appendf(b, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		}
	case *meta.Float16Type:
		return Float, func(b []byte, v parquet.Value) []byte { return appendFloat(b, half(v.ByteArray()), 11, 32) }
	case *meta.IntType:
		if !logical.IsSigned {
			return Exact, appendUnsigned
		}
	}
	switch t.Kind() {
	case parquet.Boolean:
		return Boolean, func(b []byte, v parquet.Value) []byte { return strconv.AppendBool(b, v.Boolean()) }
	case parquet.Int32, parquet.Int64:
		return Exact, func(b []byte, v parquet.Value) []byte { return strconv.AppendInt(b, integer(v), 10) }
	case parquet.Int96:
		return Time, appendInt96
	case parquet.Float:
		return Float, func(b []byte, v parquet.Value) []byte { return appendFloat(b, float64(v.Float()), 24, 32) }
	case parquet.Double:
		return Float, func(b []byte, v parquet.Value) []byte { return appendFloat(b, v.Double(), 53, 64) }
	case parquet.FixedLenByteArray:
		return Text, func(b []byte, v parquet.Value) []byte { return hex.AppendEncode(b, v.ByteArray()) }
	default:
		return Text, func(b []byte, v parquet.Value) []byte { return append(b, v.ByteArray()...) }
	}
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func appendUnsigned(b []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(b, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(b, v.Uint64(), 10)
}

// appendFloat writes with an exponent what is too large for a mantissa of this many bits to hold exactly.
func appendFloat(b []byte, x float64, mantissa, size int) []byte {
	switch {
	case math.Abs(x) >= math.Ldexp(1, mantissa):
		return strconv.AppendFloat(b, x, 'e', -1, size)
	case x == math.Trunc(x):
		return strconv.AppendInt(b, int64(x), 10)
	}
	return strconv.AppendFloat(b, x, 'g', -1, size)
}

// half reads a float of 16 bits.
func half(b []byte) float64 {
	bits := binary.LittleEndian.Uint16(b)
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN() // or infinite: of no use either way
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// appendDecimal leaves out a fraction of zeros, so that an id is the same in a decimal column as in an integer one.
func appendDecimal(b []byte, v parquet.Value, scale int) []byte {
	const mostDigits = 100 // writers stop at 76
	unscaled := new(big.Int)
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		unscaled.SetInt64(integer(v))
	} else if content := v.ByteArray(); len(content) > 0 { // big-endian, in two's complement
		unscaled.SetBytes(content)
		if content[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(content))))
		}
	}
	if scale < 0 || scale > mostDigits {
		return fmt.Appendf(b, "%de%d", unscaled, -scale)
	}
	value := new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil))
	if value.IsInt() {
		scale = 0
	}
	return append(b, value.FloatString(scale)...)
}

const secondsPerDay = 24 * 60 * 60

func timestamp(count int64, unit meta.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *meta.MilliSeconds:
		return time.UnixMilli(count)
	case *meta.MicroSeconds:
		return time.UnixMicro(count)
	}
	return time.Unix(0, count)
}

// appendInt96 writes the timestamp of Spark and Impala: nanoseconds within a Julian day.
func appendInt96(b []byte, v parquet.Value) []byte {
	const unixEpoch = 2440588
	words := v.Int96()
	return appendTime(b, time.Unix((int64(words[2])-unixEpoch)*secondsPerDay, int64(words[1])<<32|int64(words[0])))
}

func appendTime(b []byte, t time.Time) []byte { return t.UTC().AppendFormat(b, time.RFC3339Nano) }
