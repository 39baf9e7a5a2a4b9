package jq

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/itchyny/gojq"
)

// The functions that charge a budget; see budget.functions.
const (
	deep    = "_budget_deep"
	shallow = "_budget_shallow"
	text    = "_budget_text"
	growth  = "_budget_growth"
	costOf  = "_budget_cost"
)

// prelude has the operations whose cost must be known before they run.
const prelude = `
def _budget_multiply(l; r): (r | _budget_deep) as $r | l | _budget_deep | . * _budget_cost("*"; $r);
def _budget_subtract(l; r): (r | _budget_deep) as $r | l | _budget_deep | . - _budget_cost("-"; $r);
def _budget_paths(p): _budget_deep | reduce path(p) as $p (.; _budget_growth($p));
def _budget_assign(p; x): _budget_paths(p) | p = x;
def _budget_modify(p; f): _budget_paths(p) | p |= f;
def _budget_pick(p): _budget_paths(p) | pick(p);
.`

// unavailable says what each of the refused functions would reach.
var unavailable = map[string]string{
	"now/0":       "the clock; $timestamp is the record's time",
	"localtime/0": "the local time zone; use gmtime", "strflocaltime/1": "the local time zone; use strftime",
	"env/0": "the environment", "$ENV/0": "the environment",
	"input/0": "other messages", "inputs/0": "other messages",
	"modulemeta/0": "modules",
	"jn/2":         "a computation without a bound", "yn/2": "a computation without a bound",
}

// The built-in functions that walk no value, or only its top level. All others are charged
// for the whole of their input, arguments and output.
var (
	free = strings.Fields(`empty not select type has first last nth limit skip isempty range repeat until while getpath
		arrays objects iterables booleans numbers strings nulls values scalars halt`)
	topLevel = strings.Fields(`length utf8bytelength map map_values any all keys to_entries`)
)

var updateOperators = map[gojq.Operator]gojq.Operator{
	gojq.OpUpdateAdd: gojq.OpAdd, gojq.OpUpdateSub: gojq.OpSub, gojq.OpUpdateMul: gojq.OpMul,
	gojq.OpUpdateDiv: gojq.OpDiv, gojq.OpUpdateMod: gojq.OpMod, gojq.OpUpdateAlt: gojq.OpAlt,
}

// instrument refuses what is unavailable, and rewrites the rest to charge the budget.
// One instruction of gojq can take any amount of memory, as "x" * 1e9 does.
func instrument(program *gojq.Query) (*gojq.Query, error) {
	defined := map[string]bool{}
	walk(reflect.ValueOf(program), func(node any) {
		if definition, ok := node.(*gojq.FuncDef); ok {
			defined[signature(definition.Name, len(definition.Args))] = true
			for _, parameter := range definition.Args {
				defined[signature(strings.TrimPrefix(parameter, "$"), 0)] = true
			}
		}
	})
	var err error
	walk(reflect.ValueOf(program), func(node any) {
		switch node := node.(type) {
		case *gojq.Query:
			chargeOperator(node)
		case *gojq.String:
			for _, part := range node.Queries {
				if part.Term.Query != nil {
					part.Term.Query = pipe(part.Term.Query, call(deep))
				}
			}
		case *gojq.Term:
			if f := node.Func; f != nil && !defined[signature(f.Name, len(f.Args))] {
				if reach, ok := unavailable[signature(f.Name, len(f.Args))]; ok {
					err = fmt.Errorf("%s is not available: every instance must get the same graph, so a program cannot use %s", f.Name, reach)
				}
				chargeBuiltin(node)
			}
			chargeTerm(node)
		}
	})
	whole, _ := gojq.Parse(prelude)
	whole.Term = group(program)
	return whole, err
}

func signature(name string, arity int) string { return fmt.Sprintf("%s/%d", name, arity) }

// walk visits the nodes of a syntax tree, each after those below it.
func walk(v reflect.Value, visit func(node any)) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			walk(v.Elem(), visit)
			visit(v.Interface())
		}
	case reflect.Struct:
		for i := range v.NumField() {
			walk(v.Field(i), visit)
		}
	case reflect.Slice:
		for i := range v.Len() {
			walk(v.Index(i), visit)
		}
	default:
	}
}

func chargeOperator(q *gojq.Query) {
	become := func(other *gojq.Query) {
		other.FuncDefs = q.FuncDefs
		*q = *other
	}
	switch q.Op {
	case gojq.OpAdd:
		q.Left, q.Right = charged(q.Left, shallow), charged(q.Right, shallow)
	case gojq.OpSub:
		become(call("_budget_subtract", q.Left, q.Right))
	case gojq.OpMul:
		become(call("_budget_multiply", q.Left, q.Right))
	case gojq.OpDiv, gojq.OpMod:
		become(pipe(&gojq.Query{Left: charged(q.Left, shallow), Op: q.Op, Right: charged(q.Right, shallow)}, call(shallow)))
	case gojq.OpEq, gojq.OpNe, gojq.OpLt, gojq.OpLe, gojq.OpGt, gojq.OpGe:
		if !isLiteral(q.Left) && !isLiteral(q.Right) { // a comparison ends with the smaller side
			q.Left = charged(q.Left, deep)
		}
	case gojq.OpAssign:
		become(call("_budget_assign", q.Left, q.Right))
	case gojq.OpModify:
		become(call("_budget_modify", q.Left, q.Right))
	default:
		if op, ok := updateOperators[q.Op]; ok { // l op= r is r as $r | l |= . op $r
			const operand = "$_budget_operand"
			update := &gojq.Query{Left: &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeIdentity}}, Op: op, Right: call(operand)}
			chargeOperator(update)
			binding := pipe(q.Right, call("_budget_modify", q.Left, update))
			binding.Patterns = []*gojq.Pattern{{Name: operand}}
			become(binding)
		}
	}
}

func chargeBuiltin(t *gojq.Term) {
	name, args := t.Func.Name, t.Func.Args
	switch {
	case name[0] == '$' || slices.Contains(free, name):
	case slices.Contains(topLevel, name):
		replace(t, pipe(call(shallow), call(name, args...)))
	case name == "pick" && len(args) == 1:
		replace(t, call("_budget_pick", args...))
	default:
		for i := range args {
			args[i] = charged(args[i], deep)
		}
		before := call(deep)
		if key := signature(name, len(args)); superlinear[key] != nil {
			which := &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeString, Str: &gojq.String{Str: key}}}
			if len(args) == 0 {
				before = call(costOf, which, before)
			} else {
				args[0] = call(costOf, which, args[0])
			}
		}
		replace(t, pipe(before, pipe(call(name, args...), call(deep))))
	}
}

// chargeTerm charges for .. and @format, and for the suffixes that do not take constant time.
func chargeTerm(t *gojq.Term) {
	switch {
	case t.Type == gojq.TermTypeRecurse, t.Type == gojq.TermTypeFormat && t.Str == nil:
		replace(t, pipe(call(deep), &gojq.Query{Term: &gojq.Term{Type: t.Type, Format: t.Format}}))
	case t.Type == gojq.TermTypeIndex && t.Index.Name == "":
		*t = gojq.Term{Type: gojq.TermTypeIdentity, SuffixList: slices.Insert(t.SuffixList, 0, &gojq.Suffix{Index: t.Index})}
	}
	suffixes := t.SuffixList
	t.SuffixList = nil
	for _, suffix := range suffixes {
		subject := *t
		if suffix.Iter {
			*t = *group(pipe(&gojq.Query{Term: &subject}, call(shallow)))
		} else if index := suffix.Index; index != nil && (index.Start != nil || index.End != nil) {
			*t = *group(pipe(&gojq.Query{Term: &subject}, call(text))) // a string is indexed by counting its characters
			if index.Start != nil {
				index.Start = charged(index.Start, deep)
			}
		}
		t.SuffixList = append(t.SuffixList, suffix)
	}
}

func isLiteral(q *gojq.Query) bool {
	if q.Term == nil || len(q.Term.SuffixList) > 0 {
		return false
	}
	switch q.Term.Type {
	case gojq.TermTypeNull, gojq.TermTypeTrue, gojq.TermTypeFalse, gojq.TermTypeNumber:
		return true
	default:
		return q.Term.Type == gojq.TermTypeString && q.Term.Str.Queries == nil
	}
}

// charged returns q with a charge for each of its outputs.
func charged(q *gojq.Query, charge string) *gojq.Query {
	if isLiteral(q) {
		return q
	}
	return pipe(q, call(charge))
}

// replace puts q in the place of a term, under the term's suffixes.
func replace(t *gojq.Term, q *gojq.Query) {
	*t = gojq.Term{Type: gojq.TermTypeQuery, Query: q, SuffixList: t.SuffixList}
}

func group(q *gojq.Query) *gojq.Term { return &gojq.Term{Type: gojq.TermTypeQuery, Query: q} }

func pipe(l, r *gojq.Query) *gojq.Query {
	return &gojq.Query{Left: &gojq.Query{Term: group(l)}, Op: gojq.OpPipe, Right: r}
}

func call(name string, args ...*gojq.Query) *gojq.Query {
	return &gojq.Query{Term: &gojq.Term{Type: gojq.TermTypeFunc, Func: &gojq.Func{Name: name, Args: args}}}
}
