package main

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"sync"

	"buf.build/go/protovalidate"
	"connectrpc.com/connect"
	"connectrpc.com/vanguard"
	"google.golang.org/protobuf/proto"
)

// Vanguard has no interceptors. In its codec the rules need no second decoding of the request.
type checkingCodec struct {
	*vanguard.JSONCodec
	rules protovalidate.Validator
}

func (codec checkingCodec) Unmarshal(data []byte, message proto.Message) error {
	if err := codec.JSONCodec.Unmarshal(data, message); err != nil {
		return err
	}
	if err := codec.rules.Validate(message); err != nil {
		return connect.NewError(connect.CodeInvalidArgument, err)
	}
	return nil
}

// Without a pool, the reverse proxy allocates one of these for each call.
type buffer = [32 << 10]byte

type buffers struct{ pool sync.Pool }

func (b *buffers) Get() []byte      { return b.pool.Get().(*buffer)[:] }
func (b *buffers) Put(bytes []byte) { b.pool.Put((*buffer)(bytes)) }

// A transcoder around a reverse proxy, as in Vanguard's own example of a front end.
func newVanguard(upstream string, rules protovalidate.Validator) (http.Handler, error) {
	var protocols http.Protocols
	protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: upstream})
	proxy.Transport = &http.Transport{Protocols: &protocols, DisableCompression: true}
	proxy.BufferPool = &buffers{sync.Pool{New: func() any { return new(buffer) }}}

	service := vanguard.NewService("billing.v1.Billing", proxy,
		vanguard.WithTargetProtocols(vanguard.ProtocolGRPC),
		vanguard.WithTargetCodecs(vanguard.CodecProto),
		vanguard.WithNoTargetCompression(),
	)
	codec := vanguard.WithCodec(func(types vanguard.TypeResolver) vanguard.Codec {
		return checkingCodec{vanguard.NewJSONCodec(types), rules}
	})
	return vanguard.NewTranscoder([]*vanguard.Service{service}, codec)
}
