// Package schema loads descriptor sets, so that the programs need no generated code.
package schema

import (
	"log"
	"os"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
)

// Must ends the program on an error.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Check ends the program on an error.
func Check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Find gives what has this full name in a descriptor set.
func Find[D protoreflect.Descriptor](path, name string) D {
	var set descriptorpb.FileDescriptorSet
	Check(proto.Unmarshal(Must(os.ReadFile(path)), &set))
	files := Must(protodesc.NewFiles(&set))
	return Must(files.FindDescriptorByName(protoreflect.FullName(name))).(D)
}

// Path is the path of a method's URL.
func Path(method protoreflect.MethodDescriptor) string {
	return "/" + string(method.Parent().FullName()) + "/" + string(method.Name())
}

// Options tell connect-go what generated code would.
func Options(method protoreflect.MethodDescriptor) connect.Option {
	level := method.Options().(*descriptorpb.MethodOptions).GetIdempotencyLevel()
	return connect.WithOptions(
		connect.WithSchema(method),
		connect.WithIdempotency(connect.IdempotencyLevel(level)),
	)
}

// Receiving gives each message that connect-go is about to read its type.
func Receiving(kind protoreflect.MessageDescriptor) func(connect.Spec, any) error {
	return func(_ connect.Spec, message any) error {
		*message.(*dynamicpb.Message) = *dynamicpb.NewMessage(kind)
		return nil
	}
}
