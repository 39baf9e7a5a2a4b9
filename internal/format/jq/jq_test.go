package jq

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/itchyny/gojq"
)

const sample = `{"id":9007199254740993,"name":"Ann-Lee","i":1,"rows":[{"k":"a","n":1},{"k":"b","n":2.5},{"k":"a","n":3}],"deep":{"x":[[1,2],[3]]}}`

func parse(t testing.TB, text string) (v any) {
	t.Helper()
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&v); err != nil {
		t.Fatal(err)
	}
	return v
}

func run(p *Program, input any) (outputs []string, err error) {
	for output, err := range p.Run(input, 0) {
		if err != nil {
			return outputs, err
		}
		text, _ := gojq.Marshal(output)
		outputs = append(outputs, string(text))
	}
	return outputs, nil
}

var programs = []string{
	`.id, .id + 2, .id * 1000000, .id - 1, .id % 10, .id / 3, -.id`,
	`(1, 2) * (10, 100), (1, 2) - (10, 100), (1, 2) + (10, 100), (1, 2) / (4, 8), (1, 2) < (.i, 2)`,
	`.rows[] | {k, n: (.n | log1p)}`, `.rows[.i].k, .rows[1:][0], .name[.i:3], .deep.x[][.i], .rows[:1], ."name", .["i"]`,
	`.name[]?, .name.x?, .i[0]?, .rows[]?.k, (.name.x[]?)`, `[..] | length`, `[paths], [path(..)], [tostream], fromstream(tostream)`,
	`.rows[].n += (1, 2)`, `.rows[0].n *= .i + 1 | .i -= 1 | .z //= 4 | .i /= 2 | .id %= 7`, `.rows[5] = .i`, `.rows[1:] = []`,
	`.rows[] |= select(.k == "a")`, `(.. | numbers) |= . + 1`, `del(.rows[] | select(.n > 1), .deep.x[0][1:])`, `pick(.deep.x[1], .i)`,
	`first(.rows[]).k = 1 | getpath(["deep", "x"])[0] = 2`, `with_entries(.key |= ascii_upcase)`, `walk(if type == "number" then 0 end)`,
	`reduce .rows[] as {$k, $n} ({}; .[$k] += $n)`, `[foreach .rows[] as $r (0; . + $r.n; . * 2)]`, `. as [$a] ?// {i: $a} | $a`,
	`"\(.i):\(.deep, 1)", @base64 "x\(.name)", (.name | @uri, @base64), {"\(.i)": 1, (.name): 2}`,
	`.name | gsub("-"; "_"), test("ann"; "i"), [scan("[A-Z]")], split("-"), . / "-", . * 2, capture("(?<x>.)-").x, index("n")`,
	`.rows | group_by(.k), sort_by(-.n), unique_by(.k), (map(.k) | join(",")), (map(.n) | add), any(.n > 2), INDEX(.k)`,
	`.deep.x | transpose, flatten, [combinations], . - [[3]], contains([[1]]), setpath([3, 1]; 0), .[[[3]]]`, `.deep * {y: 1} == .deep`,
	`def f(g; $x): def h: g * $x; h - 1; f(.i; 3)`, `def length: 7; def now: 1; length, now`, `def f(input): input; f(.i)`,
	`label $out | .rows[] | if .n > 2 then break $out else .k end`, `try error({a: 1}) catch .a`, `try (.name - 1) catch .`,
	`[limit(3; repeat(1))], (0 | until(. > 5; . + 2))`, `1, error("x"), 2`, `"2024-01-31T09:30:00Z" | fromdate | ., todate`,
}

func TestChargingChangesNoResult(t *testing.T) {
	for _, text := range programs {
		p, err := Compile(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		compareWithGojq(t, p, text)
	}
}

func compareWithGojq(t *testing.T, p *Program, text string) {
	got, err := run(p, parse(t, sample))
	if errors.Is(err, ErrSteps) || errors.Is(err, ErrMemory) {
		if slices.Contains(programs, text) {
			t.Errorf("%s: %v", text, err)
		}
		return
	}
	query, _ := gojq.Parse(text)
	var want []string
	var wantErr error
	for outputs := query.RunWithContext(context.Background(), parse(t, sample)); wantErr == nil; {
		output, ok := outputs.Next()
		if !ok {
			break
		}
		wantErr, _ = output.(error)
		if wantErr == nil {
			text, _ := gojq.Marshal(output)
			want = append(want, string(text))
		}
	}
	if !slices.Equal(got, want) || (err == nil) != (wantErr == nil) && !strings.Contains(text, "halt") {
		t.Errorf("%s\n got %v, %v\nwant %v, %v", text, got, err, want, wantErr)
	}
}

func FuzzProgram(f *testing.F) {
	for _, text := range programs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := Compile(text); err == nil && !strings.Contains(text, "builtins") && !strings.Contains(text, "_budget") {
			compareWithGojq(t, p, text)
		}
	})
}

func TestRunawaysEnd(t *testing.T) {
	const shared = `reduce range(60) as $i (1; [., .]) | ` // 2^60 leaves in 60 arrays
	for want, texts := range map[error][]string{
		ErrSteps: {`def f: f; f`, `def f: [f]; f`, `repeat(empty)`, `try last(range(1e18)) catch 1`},
		ErrMemory: {
			`"x" * 1e9`, `1e9 * "x"`, `try ("x" * 1e9) catch 1`, `.name *= 1e8`, `"x" | until(false; . + .)`, `"x" | until(false; "\(.)\(.)")`,
			`[1] | until(false; [., .] | add)`, `"\"" | until(false; tojson)`, `"x" | until(false; @base64)`, `3 | until(false; . * .)`,
			`.rows[4e8] = 1`, `.rows[4e8] |= 1`, `.rows[4e8] += 1`, `setpath(["rows", 4e8]; 1)`, `pick(.rows[4e8])`, `fromstream([[4e8], 1])`,
			`("x" * 1e6) as $s | [range(1e4) | ""] | join($s)`, `("x" * 1e6) as $s | "y" * 1e4 | gsub("y"; $s)`, `"y" * 1e6 | [scan("y")]`,
			`[range(3e4) | []] + [[range(3e4)]] | transpose`, `[range(1e5)] | . - .`, `[range(1e5)] | def f: .[] as $x | f; f`,
			shared + `.`, shared + `tojson`, shared + `. == .`, shared + `flatten`, shared + `error`, shared + `[..]`, shared + `[., .] | sort`,
			`reduce range(1e5) as $i (1; [.]) | [paths]`, `"1" * 5000 | tonumber`,
		},
	} {
		for _, text := range texts {
			p, err := Compile(text)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			if _, err := run(p, parse(t, sample)); !errors.Is(err, want) {
				t.Errorf("%s: %v, not %v", text, err, want)
			}
		}
	}
}

func TestEachRunHasItsOwnBudget(t *testing.T) {
	p, err := Compile(`"x" * . | length`)
	if err != nil {
		t.Fatal(err)
	}
	for range runsPerCompile + 1 {
		if _, err := run(p, 1e9); !errors.Is(err, ErrMemory) {
			t.Fatal(err)
		}
		if got, err := run(p, 3); err != nil || got[0] != "3" {
			t.Fatal(got, err)
		}
	}
}

func TestRefusedAtTheStart(t *testing.T) {
	for text, want := range map[string]string{
		`{t: now}`: "clock", `"\(0 | localtime)"`: "time zone", `def f: strflocaltime("%c"); 1`: "time zone",
		`env.HOME`: "environment", `$ENV.HOME`: "environment", `input`: "other messages", `[inputs]`: "other messages",
		`import "a" as a; .`: "modules", `include "a"; .`: "modules", `input_filename`: "not defined", `debug`: "not defined",
		".a |\n)": "line 2", `$nothing`: "$nothing", `nothing(1)`: "nothing/1", ``: "missing query", `# a comment`: "missing query",
	} {
		if _, err := Compile(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}
