// Package fapi tests mutual TLS, the FAPI 2.0 Security Profile and rich
// authorization requests from outside. It imports the kit and our public packages.
package fapi
