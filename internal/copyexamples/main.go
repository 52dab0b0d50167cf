// Copyexamples copies the examples of the generated package into its folder, where pkgsite looks for them.
//
// Usage:
//
//	go run ./internal/copyexamples FROM TO
//
// The generator does not emit the examples, because they import our package by its path and print what its
// geometry gives. In a user's package they would do neither.
package main

import (
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
)

const (
	// header starts every copy. It is not the generator's, which would take the copies for stale files of its own.
	header = "// Code generated from templates/examples by go generate. DO NOT EDIT.\n\n"

	pattern = "example*_test.go"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: copyexamples FROM TO")
	}
	if err := update(os.Args[1], os.Args[2]); err != nil {
		log.Fatal("copyexamples: ", err)
	}
}

// read returns the examples in a folder, by name.
func read(dir string) (map[string]string, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, err
	}
	names, err := fs.Glob(os.DirFS(dir), pattern)
	if err != nil {
		return nil, err
	}
	files := make(map[string]string)
	for _, name := range names {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		files[name] = string(content)
	}
	return files, nil
}

// update writes a copy of each example, and removes the copies of those that are gone.
func update(from, to string) error {
	sources, err := read(from)
	if err != nil {
		return err
	}
	copies, err := read(to)
	if err != nil {
		return err
	}
	for name, content := range sources {
		if err := os.WriteFile(filepath.Join(to, name), []byte(header+content), 0o666); err != nil {
			return err
		}
	}
	for name, content := range copies {
		if _, kept := sources[name]; !kept && strings.HasPrefix(content, header) {
			if err := os.Remove(filepath.Join(to, name)); err != nil {
				return err
			}
		}
	}
	return nil
}
