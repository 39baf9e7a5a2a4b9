package cli

import (
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func TestTheDemoShowsEveryKindOfChange(t *testing.T) {
	t.Parallel()
	got := starling(t, "", "demo", "--exit", "--listen=")
	if got.status != exitDone || got.stderr != "" || strings.Contains(got.stdout, "\x1b") {
		t.Fatalf("%+v", got)
	}
	for _, want := range []string{"born   cluster", "joined cluster", "merged cluster", "split  cluster", "moved  from", "ended  cluster", "The stream is clustered"} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("no %q in\n%s", want, got.stdout)
		}
	}
}

func TestTheDemoOfAFile(t *testing.T) {
	t.Parallel()
	for content, want := range map[string]string{
		"payer,payee\na,b\nb,c\nc,a\nx,y\n": "5 vertices, 4 edges",
		"payer,payee\n":                     "0 vertices, 0 edges",
	} {
		got := starling(t, content, "demo", "-", "--exit", "--listen=", "--u-field", "payer", "--v-field", "payee")
		if got.status != exitDone || !strings.Contains(got.stdout, want) {
			t.Errorf("%q: %+v", content, got)
		}
	}
	got := starling(t, strings.Repeat("+ a b\n", 100)+"+ c\n", "demo", "-", "--exit", "--listen=")
	if got.status != exitFailed || strings.Contains(got.stdout, "is clustered") || !strings.Contains(got.stderr, "101") {
		t.Errorf("with a bad line: %+v", got)
	}
}

func TestTheDemoPrintsAnAddressThatAnswers(t *testing.T) {
	t.Parallel()
	lines, _ := inBackground(t, "demo", "--listen", "127.0.0.1:0")
	var page string
	for page == "" && lines.Scan() {
		page = regexp.MustCompile(`http://\S+`).FindString(lines.Text())
	}
	response, err := http.Get(page)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Errorf("%s answers %s", page, response.Status)
	}
}

func TestATakenPortGivesWayToAFreeOne(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if got := orFreePort(listener.Addr().String()); got != "127.0.0.1:0" {
		t.Errorf("got %s", got)
	}
}
