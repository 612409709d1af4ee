package main

import (
	"flag"
	"net/http"

	"connectrpc.com/connect"
)

var (
	useJSON = flag.Bool("json", false, "sends JSON, and not binary")
	useGzip = flag.Bool("gzip", false, "compresses requests")
	useH2C  = flag.Bool("h2c", false, "speaks HTTP/2, and not HTTP/1.1")
)

func wireOptions() connect.ClientOption {
	options := []connect.ClientOption{connect.WithHTTPGet()}
	if *useJSON {
		options = append(options, connect.WithProtoJSON())
	}
	if *useGzip {
		options = append(options, connect.WithSendGzip())
	}
	return connect.WithClientOptions(options...)
}

// transport shows each request to a hook before it is sent.
type transport struct {
	client http.Client
	hook   func(*http.Request)
}

func newTransport(hook func(*http.Request)) *transport {
	var protocols http.Protocols
	protocols.SetHTTP1(!*useH2C)
	protocols.SetUnencryptedHTTP2(*useH2C)
	return &transport{http.Client{Transport: &http.Transport{Protocols: &protocols}}, hook}
}

func (t *transport) Do(request *http.Request) (*http.Response, error) {
	t.hook(request)
	return t.client.Do(request)
}
