// Package api holds the types and routes of the admin API, generated from
// openapi.yaml. It imports nothing else of Grantkeep.
package api

//go:generate go run github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0 -config oapi-codegen.yaml ../../../../../openapi.yaml

// The marker of generated code goes first, and out of the package comment.
//go:generate sed -i -e 1,2d -e 3G api.gen.go
