package format

import "testing"

func TestAPrefixIsPutOnOnceWhoeverHasIt(t *testing.T) {
	d, err := NewDecoder(Options{UPrefix: "account:", VPrefix: "device:"})
	if err != nil {
		t.Fatal(err)
	}
	for _, message := range []string{
		`{"op":"add","u":"7","v":"7"}`,
		`{"op":"add","u":"account:7","v":"7","starling":{"prefixed":true}}`,
		`{"op":"add","u":"account:7","v":"device:7","starling":{"prefixed":true}}`,
	} {
		events, err := d.DecodeString(nil, message)
		if err != nil || events[0].U != "account:7" || events[0].V != "device:7" {
			t.Errorf("%s gave %+v, %v", message, events, err)
		}
	}
}
