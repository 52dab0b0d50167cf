package main

import (
	"errors"
	"flag"
	"fmt"
	"go/token"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/internal/sizetable"
)

const (
	minPageSize  = 4096
	maxMaxOrder  = 14
	maxChunkSize = 1 << 30
)

type options struct {
	out, pkg           string
	pageSize, maxOrder int
	layout             string
	boundsChecks       bool
	check              bool
	sizes              *string // the path of a table, if the flag was given
	fit                *fit    // to that table
}

// String returns what decides the output. It leaves out the table's path, which does not.
func (o options) String() string {
	s := fmt.Sprintf("-package %s -page-size %d -max-order %d -layout %s -bounds-checks=%t",
		o.pkg, o.pageSize, o.maxOrder, o.layout, o.boundsChecks)
	if o.fit != nil && len(o.fit.added) > 0 {
		s += ", with classes of " + o.fit.sizes() + " bytes from -sizes"
	}
	return s
}

func (o options) geometry() core.Geometry {
	if o.fit != nil {
		return o.fit.Geometry
	}
	return core.NewGeometry(o.pageSize, o.maxOrder, o.layout)
}

// parseFlags returns an error of one line for bad flags. It prints only for -h.
func parseFlags(args []string, help io.Writer) (options, error) {
	o := options{pageSize: 8192, maxOrder: 11, layout: core.Runs, boundsChecks: true}
	fs := flag.NewFlagSet("gen", flag.ContinueOnError)
	fs.SetOutput(io.Discard)
	fs.StringVar(&o.out, "out", "", "the `folder` to write; required")
	fs.Func("package", "the package `name` (default: the last element of -out)", o.setPackage)
	fs.Func("page-size", "the `size` of a page: a power of two from 4KiB (default 8192)", o.setPageSize)
	fs.Func("max-order", "a chunk is page size << `order` bytes: 0 to 14 (default 11)", o.setMaxOrder)
	fs.Func("layout", "the chunk `layout`: buddy or runs (default runs)", o.setLayout)
	fs.Func("sizes", "add the size classes that save most for the sizes and counts in this `file`", func(s string) error { o.sizes = &s; return nil })
	fs.BoolFunc("bounds-checks", "check the index in Get and Set of the Unsafe types (default true)", setBool(&o.boundsChecks))
	fs.BoolFunc("check", "write nothing; exit 1 if the folder is stale", setBool(&o.check))

	switch err := fs.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		_, _ = fmt.Fprintln(help, "usage: gen -out folder [flags]")
		fs.SetOutput(help)
		fs.PrintDefaults()
		return o, err
	case err != nil:
		return o, fmt.Errorf("%w (-h lists the flags)", err)
	case fs.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q: gen takes only flags, and a boolean is written -bounds-checks=false", fs.Arg(0))
	}
	return o, o.complete()
}

// complete checks what depends on more than one flag, and derives the package name.
func (o *options) complete() error {
	if o.out == "" {
		return errors.New("-out is required: the folder to write the package to")
	}
	if info, err := os.Stat(o.out); err == nil && !info.IsDir() {
		return fmt.Errorf("-out must be a folder, and %q is a file", o.out)
	}
	if o.pageSize > maxChunkSize>>o.maxOrder {
		return fmt.Errorf("-page-size %d with -max-order %d makes a chunk larger than the limit of 1 GiB", o.pageSize, o.maxOrder)
	}
	if err := o.readSizes(); err != nil {
		return fmt.Errorf("-sizes: %w", err)
	}
	if o.pkg != "" {
		return nil
	}
	dir, err := filepath.Abs(o.out)
	if err != nil {
		return fmt.Errorf("-out: %w", err)
	}
	if err := o.setPackage(filepath.Base(dir)); err != nil {
		return fmt.Errorf("-package is needed, as the folder's name %q will not do: %w", filepath.Base(dir), err)
	}
	return nil
}

func (o *options) readSizes() error {
	switch {
	case o.sizes == nil:
		return nil
	case o.layout != core.Runs:
		return errors.New("classes can be fitted only with -layout runs")
	}
	table, err := sizetable.Read(*o.sizes)
	if err == nil {
		o.fit = fitClasses(o.geometry(), table)
		o.fit.table = sizetable.Describe(table)
	}
	return err
}

func (o *options) setPackage(s string) error {
	if !token.IsIdentifier(s) || s == "_" {
		return errors.New("want a valid package name, such as bytebuf")
	}
	o.pkg = s
	return nil
}

func (o *options) setPageSize(s string) error {
	n, err := core.ParseSize(s)
	if err != nil || n < minPageSize || n > maxChunkSize || n&(n-1) != 0 {
		return errors.New("want a power of two from 4096 to 1 GiB, written as 8192, 8k or 8KiB")
	}
	o.pageSize = int(n)
	return nil
}

func (o *options) setMaxOrder(s string) error {
	n, err := strconv.Atoi(s)
	if err != nil || n < 0 || n > maxMaxOrder {
		return fmt.Errorf("want 0 to %d", maxMaxOrder)
	}
	o.maxOrder = n
	return nil
}

func (o *options) setLayout(s string) error {
	if s != core.Buddy && s != core.Runs {
		return errors.New("want buddy or runs")
	}
	o.layout = s
	return nil
}

func setBool(b *bool) func(string) error {
	return func(s string) (err error) {
		if *b, err = strconv.ParseBool(s); err != nil {
			return errors.New("want true or false")
		}
		return nil
	}
}
