package format

import (
	"encoding/base64"
	"math/big"
	"strconv"
)

// fieldSchema returns the schema of one field of a Kafka Connect struct.
func fieldSchema(schema *node, name string) *node {
	for field := range schema.member("fields").members() {
		if field.member("field").word() == name {
			return field
		}
	}
	return nil
}

// decodeDecimals turns a row's decimals into numbers. Kafka Connect writes them in base64,
// with the scale either in the schema or beside the value.
func decodeDecimals(row, schema *node) {
	scales := map[string]*node{}
	for field := range schema.member("fields").members() {
		if field.member("name").word() == "org.apache.kafka.connect.data.Decimal" {
			scales[field.member("field").word()] = field.member("parameters").member("scale")
		}
	}
	for column := range row.members() {
		value, scale := column, scales[column.key]
		if column.kind == object {
			value, scale = column.member("value"), column.member("scale")
		}
		if !value.is(str) || scale == nil {
			continue
		}
		if text, ok := decimal(value.text, scale.text); ok {
			column.kind, column.text, column.child = number, text, nil
		}
	}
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

func isBase64(s string) bool {
	_, err := base64.StdEncoding.DecodeString(s)
	return err == nil && s != ""
}
