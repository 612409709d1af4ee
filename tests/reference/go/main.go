// An executor for protovalidate-go, with the protocol of Buf's conformance harness: one
// TestConformanceRequest on standard input, and one TestConformanceResponse on standard output.
//
// The harness's own Go types are internal to the library, so the one argument names a descriptor
// set that declares them. Given --declarations instead, it writes the library's validate.proto.
package main

import (
	"errors"
	"io"
	"log"
	"os"

	"buf.build/gen/go/bufbuild/protovalidate/protocolbuffers/go/buf/validate"
	"buf.build/go/protovalidate"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
)

const harnessPackage = "buf.validate.conformance.harness."

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the path of the harness's descriptor set, or --declarations")
	}
	if os.Args[1] == "--declarations" {
		write(protodesc.ToFileDescriptorProto(validate.File_buf_validate_validate_proto))
		return
	}
	harness := typesOf(must(os.ReadFile(os.Args[1])))
	request := must(harness.FindMessageByName(harnessPackage + "TestConformanceRequest")).New()
	response := must(harness.FindMessageByName(harnessPackage + "TestConformanceResponse")).New()
	check(proto.Unmarshal(must(io.ReadAll(os.Stdin)), request.Interface()))

	types := typesOf(must(proto.Marshal(get(request, "fdset").Message().Interface())))
	validator := must(protovalidate.New(protovalidate.WithExtensionTypeResolver(types)))
	results := response.Mutable(field(response, "results")).Map()
	for name, sent := range get(request, "cases").Map().Range {
		packed := sent.Message()
		message := must(types.FindMessageByURL(get(packed, "type_url").String())).New().Interface()
		reading := proto.UnmarshalOptions{AllowPartial: true, Resolver: types}
		check(reading.Unmarshal(get(packed, "value").Bytes(), message))
		record(results.Mutable(name).Message(), validator.Validate(message))
	}
	write(response.Interface())
}

func write(message proto.Message) {
	must(os.Stdout.Write(must(proto.Marshal(message))))
}

// record fills in a TestResult.
func record(result protoreflect.Message, err error) {
	text := func(name protoreflect.Name) {
		// An error may quote bytes that are not UTF-8, which a string field cannot hold.
		result.Set(field(result, name), protoreflect.ValueOfString(string([]rune(err.Error()))))
	}
	if err == nil {
		result.Set(field(result, "success"), protoreflect.ValueOfBool(true))
	} else if broken, ok := errors.AsType[*protovalidate.ValidationError](err); ok {
		violations := result.Mutable(field(result, "validation_error")).Message().Interface()
		check(proto.Unmarshal(must(proto.Marshal(broken.ToProto())), violations))
	} else if _, ok := errors.AsType[*protovalidate.CompilationError](err); ok {
		text("compilation_error")
	} else if _, ok := errors.AsType[*protovalidate.RuntimeError](err); ok {
		text("runtime_error")
	} else {
		text("unexpected_error")
	}
}

func typesOf(descriptorSet []byte) *dynamicpb.Types {
	var files descriptorpb.FileDescriptorSet
	check(proto.Unmarshal(descriptorSet, &files))
	return dynamicpb.NewTypes(must(protodesc.NewFiles(&files)))
}

func field(message protoreflect.Message, name protoreflect.Name) protoreflect.FieldDescriptor {
	return message.Descriptor().Fields().ByName(name)
}

func get(message protoreflect.Message, name protoreflect.Name) protoreflect.Value {
	return message.Get(field(message, name))
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
