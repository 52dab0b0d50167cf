// Gen writes a package of byte buffers and their allocators.
//
// Usage:
//
//	go run github.com/bufsmith/bufsmith/gen -out DIR [flags]
//
// Run it with -h for the flags. It exits 2 for a bad flag, and 1 if it fails or if -check
// finds DIR stale. A run that fails leaves DIR as it was.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, stdout, stderr io.Writer) (status int) {
	o, err := parseFlags(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	status = 2
	if err == nil {
		status, err = 1, update(o)
	}
	if err == nil {
		if o.fit != nil {
			_, _ = fmt.Fprintf(stdout, "gen: read %s\ngen: %s\n", o.fit.table, o.fit.report())
		}
		return 0
	}
	_, _ = fmt.Fprintln(stderr, "gen:", err)
	return status
}

// update brings the output folder up to date or, with -check, says that it is not.
func update(o options) error {
	files, err := generate(o)
	if err != nil {
		return err
	}
	changes, err := plan(o.out, files)
	if err != nil || len(changes) == 0 {
		return err
	}
	if !o.check {
		return apply(o.out, changes, os.Rename)
	}
	var names []string
	for _, c := range changes {
		names = append(names, c.name)
	}
	return fmt.Errorf("%s is stale: %s", o.out, strings.Join(names, ", "))
}
