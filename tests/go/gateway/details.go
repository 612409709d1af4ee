package main

// Without this file, the gateway cannot print an error that has standard details.
import _ "google.golang.org/genproto/googleapis/rpc/errdetails"
