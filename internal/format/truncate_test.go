package format

import (
	"strings"
	"testing"
)

func TestATruncateAcrossPartitionsIsNoted(t *testing.T) {
	const envelope = `{"before":null,"after":null,"source":{"connector":"postgresql","table":"links"},"op":"t"}`
	for _, c := range []struct {
		value, program    string
		partitions, notes int
	}{
		{envelope, "", 3, 1},
		{`{"op":"truncate"}`, "", 3, 1},
		{`{"wipe":true}`, `{op: "truncate"}`, 3, 1},
		{envelope, "", 1, 0},
		{`{"op":"remove_vertex","u":"a"}`, "", 3, 0},
	} {
		var notes []string
		d, err := NewDecoder(Options{Map: c.program, Note: func(text string) { notes = append(notes, text) }})
		if err != nil {
			t.Fatal(err)
		}
		for range 2 {
			if _, err := d.DecodeRecord(t.Context(), nil, Record{Value: []byte(c.value), Partitions: c.partitions}); err != nil {
				t.Fatal(err)
			}
		}
		if len(notes) != c.notes || c.notes > 0 && !strings.Contains(notes[0], "3 partitions") {
			t.Errorf("%s in %d partitions gave the notes %q, want %d", c.value, c.partitions, notes, c.notes)
		}
	}
}
