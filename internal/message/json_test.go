package message

import (
	"encoding/json"
	"testing"
)

func TestAssignmentJSON(t *testing.T) {
	for want, a := range map[string]Assignment{
		`{"vertex":"alice","cluster":17,"previous":4,"epoch":12}`:    {Vertex: "alice", Cluster: 17, Previous: 4, Epoch: 12},
		`{"vertex":"42","cluster":1,"previous":null,"epoch":1}`:      {Vertex: "42", Cluster: 1, Previous: NoCluster, Epoch: 1},
		`{"vertex":"ż\"\\\n","cluster":null,"previous":3,"epoch":2}`: {Vertex: "ż\"\\\n", Cluster: NoCluster, Previous: 3, Epoch: 2},
	} {
		if got := string(a.AppendJSON(nil)); got != want {
			t.Errorf("AppendJSON gave %s, want %s", got, want)
		}
		if got, err := json.Marshal(a); err != nil || string(got) != want {
			t.Errorf("Marshal gave %s, %v, want %s", got, err, want)
		}
		if back, err := ParseAssignment([]byte(want)); err != nil || back != a {
			t.Errorf("%s read back as %+v, %v", want, back, err)
		}
	}
}

func TestHistoryJSONIsThatOfItsTags(t *testing.T) {
	for _, h := range []History{
		{Event: Born, Cluster: 7, Size: 2, Epoch: 1},
		{Event: Split, Cluster: 8, Size: 3, From: 7, OtherSize: 9, Epoch: 2},
		{Event: Merged, Cluster: 8, Size: 3, Into: 1 << 52, OtherSize: 12, Epoch: 3},
	} {
		if want, err := json.Marshal(h); err != nil || string(h.AppendJSON(nil)) != string(want) {
			t.Errorf("AppendJSON gave %s; Marshal gives %s, %v", h.AppendJSON(nil), want, err)
		}
	}
}

func FuzzParseAssignment(f *testing.F) {
	f.Add([]byte(`{"vertex":"alice","cluster":17,"previous":null,"epoch":12}`))
	f.Add([]byte(`{"vertex":"a\",\"cluster\":1","cluster":9223372036854775808,"previous":04,"epoch":1}`))
	f.Add([]byte(`{ "epoch":1, "vertex":"b" }`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var want Assignment
		wantErr := json.Unmarshal(data, &want)
		if got, err := ParseAssignment(data); (err == nil) != (wantErr == nil) || got != want {
			t.Errorf("got %+v, %v; encoding/json gives %+v, %v", got, err, want, wantErr)
		}
	})
}
