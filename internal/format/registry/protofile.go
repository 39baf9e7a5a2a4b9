package registry

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	// Confluent's serializers take these files for known, and do not register them.
	_ "google.golang.org/genproto/googleapis/type/calendarperiod"
	_ "google.golang.org/genproto/googleapis/type/color"
	_ "google.golang.org/genproto/googleapis/type/date"
	_ "google.golang.org/genproto/googleapis/type/datetime"
	_ "google.golang.org/genproto/googleapis/type/dayofweek"
	_ "google.golang.org/genproto/googleapis/type/decimal"
	_ "google.golang.org/genproto/googleapis/type/expr"
	_ "google.golang.org/genproto/googleapis/type/fraction"
	_ "google.golang.org/genproto/googleapis/type/interval"
	_ "google.golang.org/genproto/googleapis/type/latlng"
	_ "google.golang.org/genproto/googleapis/type/localized_text"
	_ "google.golang.org/genproto/googleapis/type/money"
	_ "google.golang.org/genproto/googleapis/type/month"
	_ "google.golang.org/genproto/googleapis/type/phone_number"
	_ "google.golang.org/genproto/googleapis/type/postaladdress"
	_ "google.golang.org/genproto/googleapis/type/quaternion"
	_ "google.golang.org/genproto/googleapis/type/timeofday"
)

// confluentFiles are not registered either. The first declares only options, which are dropped.
var confluentFiles = map[string]string{
	"confluent/meta.proto":          `syntax = "proto3";`,
	"confluent/type/decimal.proto":  `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"confluent/type/variant.proto":  `syntax = "proto3"; package confluent.type; message Variant { bytes metadata = 1; bytes value = 2; }`,
	"confluent/types/decimal.proto": `syntax = "proto3"; import public "confluent/type/decimal.proto";`,
}

// compileProtoFile links a schema with the files that it imports.
func compileProtoFile(root document, referenced []document) (protoreflect.FileDescriptor, error) {
	const rootName = "(schema)"
	texts := map[string]string{rootName: root.Text}
	for _, d := range referenced {
		texts[d.name] = d.Text
	}
	find := func(name string) (protocompile.SearchResult, error) {
		if known, err := protoregistry.GlobalFiles.FindFileByPath(name); err == nil && strings.HasPrefix(name, "google/") {
			return protocompile.SearchResult{Desc: known}, nil
		}
		text := cmp.Or(texts[name], confluentFiles[name])
		if text == "" {
			return protocompile.SearchResult{}, fmt.Errorf("it imports %q, which is not among its references", name)
		}
		file, err := parseProtoFile(name, text)
		return protocompile.SearchResult{Proto: file}, err
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(find))}
	// This does no I/O, and if it were cancelled a good schema would count as bad.
	files, err := compiler.Compile(context.Background(), rootName)
	if err != nil {
		return nil, err
	}
	return files[0], nil
}

// parseProtoFile takes a file's text, or its descriptor in base64, as Python registers it.
func parseProtoFile(name, text string) (*descriptorpb.FileDescriptorProto, error) {
	if binary, err := base64.StdEncoding.DecodeString(text); err == nil {
		file := new(descriptorpb.FileDescriptorProto)
		err := proto.Unmarshal(binary, file)
		file.Name = &name
		nameFields(file.MessageType)
		return file, err
	}
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(name, strings.NewReader(text), handler)
	if err != nil {
		return nil, err
	}
	// Validation would refuse maps as some versions of Confluent's registry print them: as nested messages.
	parsed, err := parser.ResultFromAST(tree, false, handler)
	if err != nil {
		return nil, err
	}
	file := parsed.FileDescriptorProto()
	return file, protorange.Range(file.ProtoReflect(), func(path protopath.Values) error {
		if m, ok := path.Index(-1).Value.Interface().(protoreflect.Message); ok {
			adapt(m)
		}
		return nil
	})
}

// nameFields gives each field a JSON name. Python's descriptors have none, which the linker takes for a clash.
func nameFields(messages []*descriptorpb.DescriptorProto) {
	for _, message := range messages {
		for _, field := range message.Field {
			field.JsonName = field.Name
		}
		nameFields(message.NestedType)
	}
}

// adapt prepares one part of a parsed file for linking.
func adapt(part protoreflect.Message) {
	switch part := part.Interface().(type) {
	case *descriptorpb.DescriptorProto:
		// Message indexes count the messages that the text declares, and not those that its maps imply.
		var declared, implied []*descriptorpb.DescriptorProto
		for _, nested := range part.NestedType {
			if nested.GetOptions().GetMapEntry() {
				implied = append(implied, nested)
			} else {
				declared = append(declared, nested)
			}
		}
		part.NestedType = slices.Concat(declared, implied)
		for _, option := range part.GetOptions().GetUninterpretedOption() {
			if option.GetName()[0].GetNamePart() == "map_entry" {
				part.Options = &descriptorpb.MessageOptions{MapEntry: new(option.GetIdentifierValue() == "true")}
			}
		}
	case interface {
		proto.Message
		GetUninterpretedOption() []*descriptorpb.UninterpretedOption
	}:
		// Custom options do not bear on reading, and their declarations are often not registered.
		options := part.GetUninterpretedOption()
		list := part.ProtoReflect().Mutable(part.ProtoReflect().Descriptor().Fields().ByName("uninterpreted_option")).List()
		list.Truncate(0)
		for _, option := range options {
			if !option.GetName()[0].GetIsExtension() {
				list.Append(protoreflect.ValueOfMessage(option.ProtoReflect()))
			}
		}
	}
}
