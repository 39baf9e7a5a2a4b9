package registry

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// connectDecimal is Kafka Connect's name for a decimal whose scale is in the schema.
const connectDecimal = "org.apache.kafka.connect.data.Decimal"

// connectScale finds that scale among the properties of a schema.
func connectScale(properties map[string]any) (int64, bool) {
	parameters, _ := properties["connect.parameters"].(map[string]any)
	return integer(parameters["scale"])
}

// integer reads a property, which may be a number or a string.
func integer(property any) (int64, bool) {
	n, err := strconv.ParseInt(fmt.Sprint(property), 10, 32)
	return n, err == nil
}

// decimal divides a big-endian two's complement integer by 10^scale. One that is too long to be
// an id or a weight stays bytes, since printing its digits could take any time.
func decimal(unscaled []byte, scale int64) any {
	const longest = 400
	if len(unscaled) > longest || scale > longest || scale < -longest {
		return unscaled
	}
	n := new(big.Int).SetBytes(unscaled)
	if len(unscaled) > 0 && unscaled[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(scale, -scale)), nil)
	if scale <= 0 {
		return json.Number(n.Mul(n, power).String())
	}
	digits := new(big.Rat).SetFrac(n, power).FloatString(int(scale))
	return json.Number(strings.TrimSuffix(strings.TrimRight(digits, "0"), "."))
}

// A timeType is a count of units since 1970 or since midnight. It is written as text,
// so that nobody has to guess the unit.
type timeType struct {
	unit   time.Duration
	layout string
}

const (
	day       = 24 * time.Hour
	timeOfDay = "15:04:05.999999999"
)

// timeTypes has Avro's logical types, and the names that Kafka Connect and Debezium give theirs.
// A time without a zone counts as UTC, as it does in a file.
var timeTypes = map[string]timeType{
	"date":                   {day, time.DateOnly},
	"time-millis":            {time.Millisecond, timeOfDay},
	"time-micros":            {time.Microsecond, timeOfDay},
	"timestamp-millis":       {time.Millisecond, time.RFC3339Nano},
	"timestamp-micros":       {time.Microsecond, time.RFC3339Nano},
	"timestamp-nanos":        {time.Nanosecond, time.RFC3339Nano},
	"local-timestamp-millis": {time.Millisecond, time.RFC3339Nano},
	"local-timestamp-micros": {time.Microsecond, time.RFC3339Nano},
	"local-timestamp-nanos":  {time.Nanosecond, time.RFC3339Nano},

	"org.apache.kafka.connect.data.Date":      {day, time.DateOnly},
	"org.apache.kafka.connect.data.Timestamp": {time.Millisecond, time.RFC3339Nano},
	"io.debezium.time.Date":                   {day, time.DateOnly},
	"io.debezium.time.Timestamp":              {time.Millisecond, time.RFC3339Nano},
	"io.debezium.time.MicroTimestamp":         {time.Microsecond, time.RFC3339Nano},
	"io.debezium.time.NanoTimestamp":          {time.Nanosecond, time.RFC3339Nano},
}

func (t timeType) format(count int64) string {
	if t.unit == day {
		return time.Unix(count*int64(day/time.Second), 0).UTC().Format(t.layout)
	}
	perSecond := int64(time.Second / t.unit)
	return time.Unix(count/perSecond, count%perSecond*int64(t.unit)).UTC().Format(t.layout)
}

func uuid(b []byte) string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
