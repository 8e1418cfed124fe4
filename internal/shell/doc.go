// Package shell runs a command line that the user wrote in a setting.
package shell
