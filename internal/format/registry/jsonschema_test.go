package registry

import (
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
)

const connectJSONSchema = `{"type":"object","properties":{
	"after":{"oneOf":[{"type":"null"},{"type":"object","properties":{"amount":{"$ref":"#/definitions/money"}}}]},
	"parts":{"type":"array","items":{"oneOf":[{"type":"null"},{"$ref":"#/definitions/money"}]}}},
	"definitions":{"money":{"type":"number","title":"org.apache.kafka.connect.data.Decimal","connect.type":"bytes","connect.parameters":{"scale":"2"}}}}`

const connectJSON = ` {"id":9007199254740993, "after":{"name":"B8Y=","amount": "+123"},"parts":["B8Y=",2.50,null]}`

func TestJSONSchema(t *testing.T) {
	f := newFixture(t)
	id := f.register(sr.TypeJSON, `{"type":"object"}`)
	f.requireJSON(frame(id, []byte(connectJSON)), connectJSON)
	f.requireRejected(frame(id, []byte(`{"u":"a"`)), "not JSON")

	f.requireJSON(frame(f.register(sr.TypeJSON, connectJSONSchema), []byte(connectJSON)),
		`{"id":9007199254740993,"after":{"name":"B8Y=","amount":-3036.89},"parts":[19.9,2.50,null]}`)
}
