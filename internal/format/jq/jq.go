// Package jq runs a jq program as a pure function with a budget.
//
// Every instance that reads a topic must get the same graph. So a program has no clock,
// environment, input, time zone or modules, and its limits are counted, never timed.
package jq

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/itchyny/gojq"
)

// gojq keeps each regular expression that it has compiled, also those that come from
// messages. Compiling the program again after this many runs drops them.
const runsPerCompile = 1 << 14

// A Program is a compiled jq program. One goroutine uses it.
type Program struct {
	query     *gojq.Query
	variables []string
	used      map[string]bool
	code      *gojq.Code
	runs      int
	budget    budget
}

// Compile checks and compiles a program that may use the variables, such as "$key".
func Compile(text string, variables ...string) (*Program, error) {
	query, err := gojq.Parse(text)
	if syntax, ok := errors.AsType[*gojq.ParseError](err); ok {
		return nil, fmt.Errorf("line %d: %w", 1+strings.Count(text[:min(syntax.Offset, len(text))], "\n"), err)
	}
	if err != nil {
		return nil, err
	}
	if len(query.Imports) > 0 {
		return nil, errors.New("a program cannot import modules; put their definitions into it")
	}
	p := &Program{variables: variables, used: map[string]bool{}}
	for _, name := range variables {
		p.used[name] = strings.Contains(text, name)
	}
	if p.query, err = instrument(query); err != nil {
		return nil, err
	}
	return p, p.compile()
}

func (p *Program) compile() (err error) {
	p.code, err = gojq.Compile(p.query, append(p.budget.functions(), gojq.WithVariables(slices.Clone(p.variables)))...)
	return err
}

// Uses reports whether the program may read the variable.
func (p *Program) Uses(variable string) bool { return p.used[variable] }

// Run yields the program's outputs, and ends at its first error. The budget grows with size,
// the bytes that the input was read from. A value is nil, a bool, json.Number, string, []any or
// map[string]any; a number in an output may also be an int, a float64 or a *big.Int.
func (p *Program) Run(input any, size int, variables ...any) iter.Seq2[any, error] {
	return func(yield func(any, error) bool) {
		p.runs++
		if p.runs%runsPerCompile == 0 {
			_ = p.compile() // it compiled before
		}
		p.budget.reset(size)
		outputs := p.code.RunWithContext(&p.budget, input, variables...)
		for {
			output, err := p.next(outputs)
			if errors.Is(err, errEnd) || !yield(output, err) || err != nil {
				return
			}
		}
	}
}

var errEnd = errors.New("no more outputs")

func (p *Program) next(outputs gojq.Iter) (output any, err error) {
	// A message that crashed the daemon would be read again at each restart.
	defer func() {
		if cause := recover(); cause != nil {
			output, err = nil, fmt.Errorf("the jq interpreter failed: %v", cause)
		}
	}()
	output, ok := outputs.Next()
	failure, failed := output.(error)
	if thrown, ok := errors.AsType[gojq.ValueError](failure); ok {
		p.budget.chargeDeep(thrown.Value()) // its text holds all of the value
	} else if !failed {
		p.budget.chargeDeep(output)
	}
	halt, halted := errors.AsType[*gojq.HaltError](failure)
	switch {
	case p.budget.err != nil:
		return nil, p.budget.err
	case !ok, halted && halt.Value() == nil && halt.ExitCode() == 0:
		return nil, errEnd
	case failed:
		return nil, failure
	}
	return output, nil
}
