// Package mysqld runs database servers that a test may kill, freeze and set up as it likes.
package mysqld
