// REST proxies to measure against, each with protovalidate-go.
// Usage: proxies grpc-gateway|vanguard UPSTREAM ADDRESS
package main

import (
	"log"
	"net/http"
	"os"

	"buf.build/go/protovalidate"
)

var proxies = map[string]func(upstream string, rules protovalidate.Validator) (http.Handler, error){
	"grpc-gateway": newGRPCGateway,
	"vanguard":     newVanguard,
}

func main() {
	if len(os.Args) != 4 || proxies[os.Args[1]] == nil {
		log.Fatal("usage: proxies grpc-gateway|vanguard UPSTREAM ADDRESS")
	}
	rules, err := protovalidate.New(protovalidate.WithMessages(request), protovalidate.WithDisableLazy())
	if err != nil {
		log.Fatal(err)
	}
	handler, err := proxies[os.Args[1]](os.Args[2], rules)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(os.Args[3], handler))
}
