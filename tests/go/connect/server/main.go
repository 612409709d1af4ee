// A connect-go server of the billing API, to compare with. It reads every request, and answers
// with one empty message.
//
// Usage: server DESCRIPTOR_SET ADDRESS
package main

import (
	"context"
	"net/http"
	"os"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"connecttests/schema"
)

type (
	message  = dynamicpb.Message
	request  = connect.Request[message]
	response = connect.Response[message]
)

// The default of --max-message-size.
const maxMessageSize = 4 << 20

func handler(method protoreflect.MethodDescriptor) http.Handler {
	path, empty := schema.Path(method), dynamicpb.NewMessage(method.Output())
	options := connect.WithHandlerOptions(
		schema.Options(method),
		connect.WithRequestInitializer(schema.Receiving(method.Input())),
		connect.WithReadMaxBytes(maxMessageSize),
	)
	switch {
	case method.IsStreamingClient():
		serve := func(_ context.Context, stream *connect.ClientStream[message]) (*response, error) {
			for stream.Receive() {
			}
			return connect.NewResponse(empty), stream.Err()
		}
		return connect.NewClientStreamHandler(path, serve, options)
	case method.IsStreamingServer():
		serve := func(_ context.Context, _ *request, stream *connect.ServerStream[message]) error {
			return stream.Send(empty)
		}
		return connect.NewServerStreamHandler(path, serve, options)
	default:
		serve := func(context.Context, *request) (*response, error) {
			return connect.NewResponse(empty), nil
		}
		return connect.NewUnaryHandler(path, serve, options)
	}
}

func main() {
	mux := http.NewServeMux()
	methods := schema.Find[protoreflect.ServiceDescriptor](os.Args[1], "billing.v1.Billing").Methods()
	for i := range methods.Len() {
		mux.Handle(schema.Path(methods.Get(i)), handler(methods.Get(i)))
	}
	schema.Check(http.ListenAndServe(os.Args[2], mux))
}
