package format

import (
	"encoding/base64"
	"math/big"
	"strconv"
	"strings"
)

// unwrap takes off the wrapper that Kafka Connect's JSON converter puts around a value,
// applies the schema in it, and reports whether there was one.
func unwrap(n *node) (payload *node, typed bool) {
	payload, schema := n.member("payload"), n.member("schema")
	if payload == nil || schema == nil || n.child.next.next != nil {
		return n, false
	}
	applySchema(payload, schema)
	return payload, schema.is(object)
}

// applySchema turns the decimals below n into numbers, and gives times their units.
func applySchema(n, schema *node) {
	switch {
	case n.is(object) && !decodeVariableScale(n):
		for field := range schema.member("fields").members() {
			if field.member("name") != nil || field.member("fields") != nil || field.member("items") != nil {
				applySchema(n.member(field.member("field").word()), field)
			}
		}
	case n.is(array):
		for item := range n.members() {
			applySchema(item, schema.member("items"))
		}
	case n.is(number):
		n.unit = logicalTimes[schema.member("name").word()]
	case n.is(str) && schema.member("name").word() == "org.apache.kafka.connect.data.Decimal":
		decodeDecimal(n, n, schema.member("parameters").member("scale"))
	}
}

// logicalTimes has the types of Kafka Connect and Debezium that are written as numbers.
var logicalTimes = map[string]timeUnit{
	"org.apache.kafka.connect.data.Date": days, "io.debezium.time.Date": days,
	"org.apache.kafka.connect.data.Timestamp": millis, "io.debezium.time.Timestamp": millis,
	"io.debezium.time.MicroTimestamp": micros, "io.debezium.time.NanoTimestamp": nanos,

	"org.apache.kafka.connect.data.Time": noInstant, "io.debezium.time.Time": noInstant,
	"io.debezium.time.MicroTime": noInstant, "io.debezium.time.NanoTime": noInstant,
	"io.debezium.time.MicroDuration": noInstant, "io.debezium.time.Year": noInstant,
}

// decodeVariableScales decodes the columns of a row that carry their scale, and so need
// no schema. It reports whether there was any.
func decodeVariableScales(row *node) (found bool) {
	for column := range row.members() {
		found = column.kind == object && decodeVariableScale(column) || found
	}
	return found
}

func decodeVariableScale(n *node) bool { return decodeDecimal(n, n.member("value"), n.member("scale")) }

// decodeDecimal makes n the number that value, in base64, and scale stand for.
func decodeDecimal(n, value, scale *node) bool {
	if !value.is(str) || scale == nil {
		return false
	}
	text, ok := decimal(value.text, scale.text)
	if ok {
		n.kind, n.text, n.child = number, text, nil
	}
	return ok
}

// decimal reads a big-endian two's complement integer and divides it by 10^scale.
func decimal(encoded, scale string) (string, bool) {
	const longest = 200
	digits, err := base64.StdEncoding.DecodeString(encoded)
	places, scaleErr := strconv.Atoi(scale)
	if err != nil || scaleErr != nil || len(digits) == 0 || len(digits) > longest || places < -longest || places > longest {
		return "", false
	}
	unscaled := new(big.Int).SetBytes(digits)
	if digits[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	value, _ := new(big.Rat).SetString(unscaled.String() + "e" + strconv.Itoa(-places))
	if value.IsInt() {
		return value.Num().String(), true
	}
	return value.FloatString(places), true
}

// refuseBase64 looks for decimals in a row of Debezium's that has no schema, and so not their scale.
// before is the old row, if any. binaryDecimals says that another column shows them to be in base64.
func (r *record) refuseBase64(before *node, binaryDecimals bool) error {
	const hint = "set the connector's decimal.handling.mode to string or double"
	if w := r.weight; w.is(str) && isBase64(w.text) {
		// Of the decimals that pass for numbers, such as "+123" and "1234", only the latter could be meant as one.
		old := before.member(w.key).word()
		if binaryDecimals || !isInteger(w.text) || isBase64(old) && !isInteger(old) {
			return refuse(BadWeight, "%s is %s, a decimal in base64 without its scale", Quote(w.key), w.describe()).hint(hint)
		}
	}
	for _, end := range [...]*node{r.u, r.v} {
		if end.is(str) && isEncodedNumber(end.text, binaryDecimals) {
			return refuse(BadID, "%s is %s, a number in base64 without its scale", Quote(end.key), end.describe()).
				hint(hint + ", or for a column of bytes binary.handling.mode to hex")
		}
	}
	return nil
}

func isBase64(s string) bool {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	body := strings.TrimSuffix(strings.TrimSuffix(s, "="), "=")
	return s != "" && len(s)%4 == 0 && strings.Trim(body, alphabet) == ""
}

// isEncodedNumber tells a decimal in base64 from a name such as "dave", which is base64 too,
// from encoded text, and from a hash or a UUID in bytes.
func isEncodedNumber(s string, binaryDecimals bool) bool {
	if !strings.HasSuffix(s, "=") {
		return false
	}
	bytes, err := base64.StdEncoding.Strict().DecodeString(s)
	isText := len(bytes) > 2 && !strings.ContainsFunc(string(bytes), func(r rune) bool { return r < ' ' || r > '~' })
	return err == nil && !isText && (len(bytes) < 8 || binaryDecimals && len(bytes) < 16)
}
