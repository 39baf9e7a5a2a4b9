package cli

import (
	"strings"
	"testing"
)

func TestWrongUsageSaysWhatIsWanted(t *testing.T) {
	for line, want := range map[string]string{
		"cluster":                   "cluster needs FILE, as in: starling cluster edges.csv\n",
		"cluster a.csv b.csv":       `cluster takes only FILE, so "b.csv" is one too many`,
		"run edges":                 `run takes only flags, and "edges" is not one`,
		"send --demo a.csv":         "--demo",
		"cluster a.csv --lamda 1":   "unknown flag: --lamda; did you mean --lambda?",
		"cluster a.csv -lambda=1":   "did you mean --lambda?",
		"run --input_topic x":       "did you mean --input-topic?",
		"run --sasl-password=x":     "unknown flag: --sasl-password; did you mean --sasl-password-file?",
		"cluster a.csv --x":         "unknown flag: --x\n",
		"cluster a.csv --elephants": "unknown flag: --elephants\n",
	} {
		if got := starling(t, "", strings.Fields(line)...); got.status != exitUsage || !strings.Contains(got.stderr, want) {
			t.Errorf("starling %s: %+v, want %q", line, got, want)
		}
	}
}

func TestNoCommandCountsItsArguments(t *testing.T) {
	for _, cmd := range newRootCommand().Commands() {
		for _, args := range [][]string{{}, {"a", "b", "c"}} {
			err := cmd.ValidateArgs(args)
			if err == nil && len(args) > 0 || err != nil && !strings.HasPrefix(err.Error(), cmd.Name()+" ") {
				t.Errorf("%s %v: %v", cmd.Name(), args, err)
			}
		}
	}
}
