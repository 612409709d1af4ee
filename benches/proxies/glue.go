package main

import (
	"context"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

// Set beside the generated code, which benches/peers.py writes into target/.
var (
	request  proto.Message
	register func(context.Context, *runtime.ServeMux, string, []grpc.DialOption) error
)
