// Package claims tests groups, roles, attributes and claim rules, as clients see them.
package claims
