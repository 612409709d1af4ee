package main

import (
	"context"
	"net/http"

	"buf.build/go/protovalidate"
	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// The rules run in a client interceptor, on the message that the gateway has decoded anyway.
func newGRPCGateway(upstream string, rules protovalidate.Validator) (http.Handler, error) {
	check := func(
		ctx context.Context, method string, in, out any,
		connection *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		if err := rules.Validate(in.(proto.Message)); err != nil {
			return status.Error(codes.InvalidArgument, err.Error())
		}
		return invoke(ctx, method, in, out, connection, options...)
	}
	mux := runtime.NewServeMux()
	return mux, register(context.Background(), mux, upstream, []grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithUnaryInterceptor(check),
	})
}
