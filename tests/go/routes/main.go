// The upstream of tests/it/cli/isolation, on grpc-go. Usage: routes DESCRIPTOR_SET
package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"runtime"
	"strconv"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	_ "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
)

const maxStreams = 100

type routes struct {
	address string
	health  *health.Server
}

func field(message protoreflect.Message, name protoreflect.Name) protoreflect.FieldDescriptor {
	return message.Descriptor().Fields().ByName(name)
}

// prepare turns the first request into the first answer.
func (r routes) prepare(name string, first protoreflect.Message, stream grpc.ServerStream) {
	rename := func(to string) { first.Set(field(first, "name"), protoreflect.ValueOfString(to)) }
	switch name {
	case "headers":
		tags := first.Mutable(field(first, "tags")).List()
		headers, _ := metadata.FromIncomingContext(stream.Context())
		for key, values := range headers {
			for _, value := range values {
				tags.Append(protoreflect.ValueOfString(key + ": " + value))
			}
		}
	case "who":
		rename(r.address)
	case "deadline":
		var left time.Duration
		if deadline, ok := stream.Context().Deadline(); ok {
			left = time.Until(deadline).Round(time.Second)
		}
		rename(strconv.Itoa(int(left.Seconds())))
	case "well":
		r.health.SetServingStatus("", healthpb.HealthCheckResponse_SERVING)
	case "unwell":
		r.health.SetServingStatus("", healthpb.HealthCheckResponse_NOT_SERVING)
	case "flood":
		body := first.Mutable(field(first, "body")).Message()
		body.Set(field(body, "data"), protoreflect.ValueOfBytes(make([]byte, 1<<16)))
	}
}

// answer does what the first request's name says. It gives io.EOF when the requests have ended.
func (r routes) answer(kind protoreflect.MessageDescriptor, stream grpc.ServerStream) error {
	message := dynamicpb.NewMessage(kind)
	if err := stream.RecvMsg(message); err != nil {
		return err
	}
	var name string
	if named := field(message, "name"); named != nil {
		name = message.Get(named).String()
	}
	r.prepare(name, message, stream)
	if err := stream.SetHeader(metadata.Pairs("x-served-by", "upstream")); err != nil {
		return err
	}
	for {
		if err := stream.SendMsg(message); err != nil {
			return err
		}
		switch name {
		case "ticks":
			time.Sleep(10 * time.Millisecond)
		case "drizzle", "flood":
			runtime.Gosched()
		case "stuck":
			<-stream.Context().Done()
			return stream.Context().Err()
		case "broken":
			time.Sleep(100 * time.Millisecond)
			return status.Error(codes.Internal, "password=hunter2")
		default:
			message = dynamicpb.NewMessage(kind)
			if err := stream.RecvMsg(message); err != nil {
				return err
			}
		}
	}
}

// describe serves every method as a stream in both directions, which is the same on the wire.
func (r routes) describe(service protoreflect.ServiceDescriptor) *grpc.ServiceDesc {
	description := &grpc.ServiceDesc{ServiceName: string(service.FullName())}
	for i := range service.Methods().Len() {
		method := service.Methods().Get(i)
		description.Streams = append(description.Streams, grpc.StreamDesc{
			StreamName:    string(method.Name()),
			ClientStreams: true,
			ServerStreams: true,
			Handler: func(_ any, stream grpc.ServerStream) error {
				if err := r.answer(method.Input(), stream); !errors.Is(err, io.EOF) {
					return err
				}
				return nil
			},
		})
	}
	return description
}

func load(path string) (protoreflect.ServiceDescriptor, error) {
	bytes, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(bytes, &set); err != nil {
		return nil, err
	}
	files, err := protodesc.NewFiles(&set)
	if err != nil {
		return nil, err
	}
	service, err := files.FindDescriptorByName("routes.Routes")
	if err != nil {
		return nil, fmt.Errorf("routes.Routes in %s: %w", path, err)
	}
	return service.(protoreflect.ServiceDescriptor), nil
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: routes DESCRIPTOR_SET")
	}
	service, err := load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	r := routes{address: listener.Addr().String(), health: health.NewServer()}
	server := grpc.NewServer(grpc.MaxConcurrentStreams(maxStreams))
	server.RegisterService(r.describe(service), nil)
	healthpb.RegisterHealthServer(server, r.health)
	fmt.Println(r.address)
	log.Fatal(server.Serve(listener))
}
