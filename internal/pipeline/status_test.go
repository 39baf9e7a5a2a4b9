package pipeline

import "testing"

func TestABacklogLastsWhileItsRestIsBeingRead(t *testing.T) {
	var s status
	for i, step := range []struct {
		unread int64
		want   bool
	}{
		{900, false}, {500, false}, {backlogLag, true}, {900, true}, {500, true}, {0, false},
		{backlogLag, true}, {900, true}, {900, false}, {500, false},
	} {
		s.advance(nil, lag{"edges": {0: step.unread}}, 0, 0, true, true)
		if got := s.get().inBacklog(); got != step.want {
			t.Errorf("batch %d, with %d unread: in a backlog: %v", i, step.unread, got)
		}
	}
}
