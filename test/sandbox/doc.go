// Package sandbox tests tenants' own plugins from outside: how they are shipped, what
// they can do, and how real runners stop those that misbehave.
package sandbox
