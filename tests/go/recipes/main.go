//go:build ignore

// Prints our options as the generated code holds them, and the envelope on standard input.
package main

import (
	"fmt"
	"io"
	"log"
	"os"

	shop "example.com/shop/gen/shop/v1"
	issues "example.com/shop/gen/tonic_issues/v1"
	"google.golang.org/protobuf/proto"
)

func main() {
	method := shop.File_shop_v1_shop_proto.Services().Get(0).Methods().Get(0)
	value := shop.ShopCode_SHOP_CODE_SOLD_OUT.Descriptor().Values().ByNumber(1)
	code := proto.GetExtension(value.Options(), issues.E_Code).(*issues.CodeOptions)
	fmt.Println(proto.GetExtension(method.Options(), issues.E_Raises), code.Layer, code.Status)

	wire, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	var envelope issues.Envelope
	if err := proto.Unmarshal(wire, &envelope); err != nil {
		log.Fatal(err)
	}
	fmt.Println(envelope.Layer, envelope.Issues[0].Code, envelope.Issues[0].Path[0].GetKey())
}
