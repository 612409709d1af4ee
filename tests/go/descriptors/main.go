// Prints the descriptor set of gRPC's interoperability service.
package main

import (
	"log"
	"os"

	interop "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
)

func main() {
	set, err := proto.Marshal(&descriptorpb.FileDescriptorSet{File: []*descriptorpb.FileDescriptorProto{
		protodesc.ToFileDescriptorProto(interop.File_grpc_testing_empty_proto),
		protodesc.ToFileDescriptorProto(interop.File_grpc_testing_messages_proto),
		protodesc.ToFileDescriptorProto(interop.File_grpc_testing_test_proto),
	}})
	if err == nil {
		_, err = os.Stdout.Write(set)
	}
	if err != nil {
		log.Fatal(err)
	}
}
