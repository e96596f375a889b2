// Package adminclient calls Grantkeep's admin API. All but [New] and
// [Problem.Error] is generated from openapi.yaml. It imports nothing else of
// Grantkeep.
package adminclient

//go:generate go run github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0 -config oapi-codegen.yaml ../../openapi.yaml

// The marker of generated code goes first, and out of the package comment.
//go:generate sed -i -e 1,2d -e 3G client.gen.go
