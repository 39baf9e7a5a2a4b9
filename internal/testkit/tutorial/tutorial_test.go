//go:build unix

package tutorial

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	_ "github.com/starling-graph/starling/internal/cli" // so that go test caches no result of an older binary
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var blocks = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:```text\n(.*?)```\n)?")

func TestTutorial(t *testing.T) {
	rig.Require(t, "bash")
	rig.Require(t, "curl")
	data, err := os.ReadFile(rig.Root("docs", "tutorial.md"))
	check(t, err)
	page := string(data)
	if rest := blocks.ReplaceAllString(page, ""); rest == page || strings.Contains(rest, "```") {
		t.Fatal("the page has no commands, or has a block that would not be checked")
	}

	sh := startShell(t)
	for _, block := range blocks.FindAllStringSubmatch(page, -1) {
		commands, want := block[1], block[2]
		got, ok := sh.run(commands)
		for deadline := time.Now().Add(rig.Patience); want != "" && !matches(got, want) && time.Now().Before(deadline); {
			time.Sleep(100 * time.Millisecond)
			got, ok = sh.run(commands)
		}
		if !ok || want != "" && !matches(got, want) {
			t.Fatalf("these commands:\n%s\nsucceeded: %t, and printed:\n%s\nThe page says:\n%s", commands, ok, got, want)
		}
	}
}

var (
	clusterID = regexp.MustCompile(`(?:"cluster":|"previous":|cluster )\d+`)
	epoch     = regexp.MustCompile(`"epoch":\d+`)
)

func matches(got, want string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(renumber(want)), "…", ".*")
	return regexp.MustCompile(`\A` + pattern + `\z`).MatchString(renumber(got))
}

// renumber numbers the clusters in the order in which they appear, and drops the epochs' numbers.
func renumber(text string) string {
	numbers := map[string]int{}
	return clusterID.ReplaceAllStringFunc(epoch.ReplaceAllString(text, `"epoch":`), func(match string) string {
		label := strings.TrimRight(match, "0123456789")
		id := match[len(label):]
		if numbers[id] == 0 {
			numbers[id] = len(numbers) + 1
		}
		return fmt.Sprint(label, numbers[id])
	})
}

// A shell is one bash, which keeps its folder, variables and jobs from block to block.
type shell struct {
	t      *testing.T
	input  io.Writer
	output *bufio.Scanner
}

// startShell keeps the page's commands from the machine's own ports and folders by its environment alone.
func startShell(t *testing.T) shell {
	dir, listen := t.TempDir(), kafkatest.ClosedAddress(t)
	check(t, os.WriteFile(filepath.Join(dir, ".curlrc"), []byte("noproxy = localhost\nconnect-to = localhost:7470:"+listen), 0o600))
	modules := strings.TrimSpace(rig.Output(t, "go", "env", "GOMODCACHE"))

	cmd := exec.Command("bash", "-o", "pipefail")
	cmd.Dir, cmd.Stderr, cmd.WaitDelay = rig.Root(), t.Output(), time.Second
	cmd.Env = append(cmd.Environ(), "STARLING_BROKERS="+kafkatest.ClosedAddress(t), "STARLING_LISTEN="+listen, "CURL_HOME="+dir,
		"TMPDIR="+dir, "GOPATH="+dir, "GOBIN="+filepath.Join(dir, "bin"), "GOMODCACHE="+modules, "GOFLAGS=-buildvcs=false")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())

	killAll := func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	watchdog := time.AfterFunc(8*time.Minute, killAll) // two builds, perhaps from an empty cache
	t.Cleanup(func() {
		watchdog.Stop()
		killAll()
		_ = cmd.Wait()
	})
	return shell{t, input, bufio.NewScanner(output)}
}

// run returns what the commands printed, and whether all of them succeeded.
func (s shell) run(commands string) (printed string, ok bool) {
	const end = "end of block: "
	_, err := fmt.Fprintf(s.input, "ok=true; trap ok=false ERR\n%secho %s$ok\n", commands, end)
	check(s.t, err)
	for s.output.Scan() {
		line, verdict, ended := strings.Cut(s.output.Text(), end)
		printed += line
		if ended {
			return printed, verdict == "true"
		}
		printed += "\n"
	}
	s.t.Fatalf("the shell ended during:\n%s", commands)
	return "", false
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
