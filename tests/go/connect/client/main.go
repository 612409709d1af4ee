// Makes one call with connect-go, and prints how it ended as JSON.
//
// Usage: client [FLAG...] URL METHOD [MESSAGE...]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"net/http"
	"os"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"connecttests/schema"
)

var (
	apiSet    = flag.String("schema", "", "the API's descriptor set")
	issuesSet = flag.String("issues", "", "the descriptor set of issues.proto")
	timeout   = flag.Duration("timeout", 0, "the call's deadline")
	token     = flag.String("token", "", "a bearer token")
	stall     = flag.Bool("stall", false, "leaves a client stream open until the deadline")
)

type message = dynamicpb.Message

type outcome struct {
	Verb     string            `json:"verb"`
	Messages []json.RawMessage `json:"messages"`
	Code     string            `json:"code,omitempty"`
	Envelope json.RawMessage   `json:"envelope,omitempty"`
}

func (o *outcome) receive(answer *message) {
	o.Messages = append(o.Messages, schema.Must(protojson.Marshal(answer)))
}

func (o *outcome) fail(err *connect.Error) {
	o.Code = err.Code().String()
	kind := schema.Find[protoreflect.MessageDescriptor](*issuesSet, "tonic_issues.v1.Envelope")
	for _, detail := range err.Details() {
		if detail.Type() == string(kind.FullName()) {
			envelope := dynamicpb.NewMessage(kind)
			schema.Check(proto.Unmarshal(detail.Bytes(), envelope))
			o.Envelope = schema.Must(protojson.Marshal(envelope))
		}
	}
}

func call(
	ctx context.Context,
	client *connect.Client[message, message],
	method protoreflect.MethodDescriptor,
	requests []*message,
	receive func(*message),
) error {
	switch {
	case method.IsStreamingClient():
		stream := client.CallClientStream(ctx)
		for _, request := range requests {
			// Why a send failed is told by the answer.
			if stream.Send(request) != nil {
				break
			}
		}
		if *stall {
			<-ctx.Done()
		}
		response, err := stream.CloseAndReceive()
		if err == nil {
			receive(response.Msg)
		}
		return err
	case method.IsStreamingServer():
		stream, err := client.CallServerStream(ctx, connect.NewRequest(requests[0]))
		if err != nil {
			return err
		}
		for stream.Receive() {
			receive(stream.Msg())
		}
		return stream.Err()
	default:
		response, err := client.CallUnary(ctx, connect.NewRequest(requests[0]))
		if err == nil {
			receive(response.Msg)
		}
		return err
	}
}

func main() {
	flag.Parse()
	method := schema.Find[protoreflect.MethodDescriptor](*apiSet, flag.Arg(1))
	var requests []*message
	for _, text := range flag.Args()[2:] {
		request := dynamicpb.NewMessage(method.Input())
		schema.Check(protojson.Unmarshal([]byte(text), request))
		requests = append(requests, request)
	}

	result := outcome{Messages: []json.RawMessage{}}
	transport := newTransport(func(request *http.Request) {
		result.Verb = request.Method
		if *token != "" {
			request.Header.Set("Authorization", "Bearer "+*token)
		}
	})
	client := connect.NewClient[message, message](
		transport,
		flag.Arg(0)+schema.Path(method),
		schema.Options(method),
		connect.WithResponseInitializer(schema.Receiving(method.Output())),
		wireOptions(),
	)

	ctx := context.Background()
	if *timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, *timeout)
		defer cancel()
	}
	err := call(ctx, client, method, requests, result.receive)
	if failure, ok := errors.AsType[*connect.Error](err); ok {
		result.fail(failure)
	} else {
		schema.Check(err)
	}
	schema.Check(json.NewEncoder(os.Stdout).Encode(result))
}
