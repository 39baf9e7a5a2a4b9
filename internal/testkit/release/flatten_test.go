//go:build unix

package release

import (
	"go/token"
	"go/types"
	"path"
	"slices"
	"strings"
)

// A flattener copies a module's API into one package, as an outside program sees it.
//
// apidiff knows a type of another package only by its name. It would miss a field that the target
// of an alias has lost, and would take a type that has moved behind an alias for a break. Within
// one package it follows both.
type flattener struct {
	module string
	into   *types.Package
	lent   map[string]bool // the internal packages of which a public one has an alias
	copies map[*types.Named]*types.Named
}

func flatten(module string, public []*types.Package) *types.Package {
	f := flattener{module, types.NewPackage(module, "api"), map[string]bool{}, map[*types.Named]*types.Named{}}
	var exported []types.Object
	for _, p := range public {
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				exported = append(exported, p.Scope().Lookup(name))
			}
		}
	}
	for _, object := range exported {
		_, isAlias := object.Type().(*types.Alias)
		if target, ok := types.Unalias(object.Type()).(*types.Named); ok && isAlias && f.owns(target) {
			f.lent[target.Obj().Pkg().Path()] = true
		}
	}
	for _, object := range exported {
		if copied := f.object(object); copied != nil {
			f.into.Scope().Insert(copied)
		}
	}
	return f.into
}

func isInternal(importPath string) bool { return strings.Contains(importPath+"/", "/internal/") }

func (f flattener) owns(t *types.Named) bool {
	return t.Obj().Pkg() != nil && strings.HasPrefix(t.Obj().Pkg().Path()+"/", f.module+"/")
}

// opaque reports whether t is an internal type that outside programs can neither name nor make.
func (f flattener) opaque(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && f.owns(named) && isInternal(named.Obj().Pkg().Path()) && !f.lent[named.Obj().Pkg().Path()]
}

// callable is false for a function that needs a pointer to an opaque type.
func (f flattener) callable(function *types.Func) bool {
	return !slices.ContainsFunc(slices.Collect(function.Signature().Params().Variables()), func(v *types.Var) bool {
		pointer, ok := v.Type().(*types.Pointer)
		return ok && f.opaque(pointer.Elem())
	})
}

// flatName starts with a capital if outside programs can write it, as in Algo.Options.
func flatName(object types.Object) string {
	name := path.Base(object.Pkg().Path()) + "." + object.Name()
	if object.Exported() && !isInternal(object.Pkg().Path()) {
		return strings.ToUpper(name[:1]) + name[1:]
	}
	return name
}

func (f flattener) object(object types.Object) types.Object {
	name, t := flatName(object), f.copy(object.Type())
	switch object := object.(type) {
	case *types.Const:
		return types.NewConst(token.NoPos, f.into, name, t, object.Val())
	case *types.Var:
		return types.NewVar(token.NoPos, f.into, name, t)
	case *types.Func:
		if !f.callable(object) {
			return nil
		}
		return types.NewFunc(token.NoPos, f.into, name, t.(*types.Signature))
	}
	if named, ok := t.(*types.Named); ok && named.Obj().Name() == name {
		return named.Obj()
	}
	return types.NewTypeName(token.NoPos, f.into, name, t)
}

func (f flattener) copy(t types.Type) types.Type {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return f.named(t)
	case *types.Pointer:
		return types.NewPointer(f.copy(t.Elem()))
	case *types.Slice:
		return types.NewSlice(f.copy(t.Elem()))
	case *types.Array:
		return types.NewArray(f.copy(t.Elem()), t.Len())
	case *types.Chan:
		return types.NewChan(t.Dir(), f.copy(t.Elem()))
	case *types.Map:
		return types.NewMap(f.copy(t.Key()), f.copy(t.Elem()))
	case *types.Signature:
		return f.signature(nil, t)
	case *types.Struct:
		return f.structure(t)
	case *types.Interface:
		var methods []*types.Func
		for method := range t.Methods() {
			methods = append(methods, types.NewFunc(token.NoPos, f.into, method.Name(), f.signature(nil, method.Signature())))
		}
		return types.NewInterfaceType(methods, nil).Complete()
	default:
		return t
	}
}

func (f flattener) named(t *types.Named) types.Type {
	if t.TypeArgs().Len() > 0 {
		var arguments []types.Type
		for argument := range t.TypeArgs().Types() {
			arguments = append(arguments, f.copy(argument))
		}
		instance, _ := types.Instantiate(nil, t.Origin(), arguments, false) // only validation fails
		return instance
	}
	if !f.owns(t) {
		return t
	}
	if copied, ok := f.copies[t]; ok {
		return copied
	}
	copied := types.NewNamed(types.NewTypeName(token.NoPos, f.into, flatName(t.Obj()), nil), types.NewStruct(nil, nil), nil)
	f.copies[t] = copied
	if f.opaque(t) {
		return copied
	}
	copied.SetUnderlying(f.copy(t.Underlying()))
	for method := range t.Methods() {
		if method.Exported() && f.callable(method) {
			receiver := f.variable(method.Signature().Recv())
			copied.AddMethod(types.NewFunc(token.NoPos, f.into, method.Name(), f.signature(receiver, method.Signature())))
		}
	}
	return copied
}

// structure keeps of the unexported fields only whether they let the struct be compared.
func (f flattener) structure(t *types.Struct) *types.Struct {
	var fields []*types.Var
	for field := range t.Fields() {
		if field.Exported() || field.Embedded() {
			fields = append(fields, types.NewField(token.NoPos, f.into, field.Name(), f.copy(field.Type()), field.Embedded()))
		}
	}
	if !types.Comparable(t) {
		fields = append(fields, types.NewField(token.NoPos, f.into, "_", types.NewSlice(types.Typ[types.Int]), false))
	}
	return types.NewStruct(fields, nil)
}

func (f flattener) signature(receiver *types.Var, t *types.Signature) *types.Signature {
	return types.NewSignatureType(receiver, nil, nil, f.tuple(t.Params()), f.tuple(t.Results()), t.Variadic())
}

func (f flattener) tuple(t *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for v := range t.Variables() {
		variables = append(variables, f.variable(v))
	}
	return types.NewTuple(variables...)
}

func (f flattener) variable(v *types.Var) *types.Var {
	return types.NewParam(token.NoPos, f.into, v.Name(), f.copy(v.Type()))
}
