package daemon_test

import (
	"fmt"
	"net/http"
	"testing"
)

func TestAnyInstanceAnswersForAnyShard(t *testing.T) {
	s := newSharded(t, 4)
	s.sendToAll(clique("+", "a")...)
	for shard := range s.count {
		s.sendTo(shard, fmt.Sprint("+ a1 only", shard))
	}
	s.sendTo(3, "unusable")
	other := t.TempDir()
	first := s.start(listening)
	urls := []string{s.address(first), s.serve(inFolder(other))}
	s.settle()
	s.awaitStores(other, 2)
	s.awaitStores(s.cfg.DataDir, 2)

	answersForAll := func(url string) {
		for shard, clusters := range s.clusterings() {
			s.awaitAnswer(fmt.Sprint(url, "/v1/vertices/a1?shard=", shard), http.StatusOK, fmt.Sprintf(`"cluster":%d,`, clusters["a1"]))
			s.awaitAnswer(fmt.Sprint(url, "/v1/vertices/a1/neighbors?shard=", shard), http.StatusOK, fmt.Sprint("only", shard))
			s.awaitAnswer(fmt.Sprint(url, "/v1/clusters/", clusters["a2"]), http.StatusOK, `"measures":{`)
		}
		s.answers(url+"/readyz", http.StatusOK, "ok")
		s.answers(url+"/v1/vertices/a1", http.StatusBadRequest, "add shard=N, from 0 to 3")
		s.answers(url+"/v1/status", http.StatusOK, `"shard_count":4`)
	}
	answersForAll(urls[0])
	answersForAll(urls[1])

	first.stop()
	answersForAll(urls[1])
	s.awaitAnswer(urls[1]+"/v1/status", http.StatusOK, `"partition_lag":{"0":0,"1":0,"2":0,"3":0},"events":28,`)
	s.awaitAnswer(urls[1]+"/v1/status", http.StatusOK, `"rejected":1,`)
}
