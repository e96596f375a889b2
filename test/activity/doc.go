// Package activity tests the activity log, as a tenant's administrators read it.
package activity
