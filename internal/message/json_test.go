package message

import (
	"encoding/json"
	"testing"
)

func TestAssignmentJSON(t *testing.T) {
	for want, a := range map[string]Assignment{
		`{"vertex":"alice","cluster":17,"previous":4,"epoch":12}`:    {"alice", 17, 4, 12},
		`{"vertex":"42","cluster":1,"previous":null,"epoch":1}`:      {"42", 1, NoCluster, 1},
		`{"vertex":"ż\"\\\n","cluster":null,"previous":3,"epoch":2}`: {"ż\"\\\n", NoCluster, 3, 2},
	} {
		if got := string(a.AppendJSON(nil)); got != want {
			t.Errorf("AppendJSON gave %s, want %s", got, want)
		}
		if got, err := json.Marshal(a); err != nil || string(got) != want {
			t.Errorf("Marshal gave %s, %v, want %s", got, err, want)
		}
		var back Assignment
		if err := json.Unmarshal([]byte(want), &back); err != nil || back != a {
			t.Errorf("%s read back as %+v, %v", want, back, err)
		}
	}
}
