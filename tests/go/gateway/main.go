// A stock grpc-gateway. Usage: gateway [-legacy-headers] [-drop-envelope] ADDRESS UPSTREAM
package main

import (
	"context"
	"flag"
	"log"
	"net/http"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// Set beside the generated code, which exists only while the tests run.
var register func(context.Context, *runtime.ServeMux, string, []grpc.DialOption) error

func main() {
	legacy := flag.Bool("legacy-headers", false, "pass Grpc-Metadata-X on, as older releases do")
	drop := flag.Bool("drop-envelope", false, "keep tonic-issues-bin out of HTTP trailers")
	flag.Parse()
	var options []runtime.ServeMuxOption
	if *legacy {
		options = append(options, runtime.WithLegacyHeaderMatching())
	}
	if *drop {
		options = append(options, runtime.WithOutgoingTrailerMatcher(func(key string) (string, bool) {
			return runtime.MetadataTrailerPrefix + key, key != "tonic-issues-bin"
		}))
	}
	mux := runtime.NewServeMux(options...)
	plain := grpc.WithTransportCredentials(insecure.NewCredentials())
	if err := register(context.Background(), mux, flag.Arg(1), []grpc.DialOption{plain}); err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(flag.Arg(0), mux))
}
