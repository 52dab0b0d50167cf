// Vet finds mistakes in the ownership of bufsmith's buffers, in any generated package.
//
//	go build -o bufvet github.com/bufsmith/bufsmith/vet
//	go vet -vettool=$PWD/bufvet ./...
//
// It reports a path on which a buffer is never released, a use or second release after
// Release, and a use of a slice of the buffer after it.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/bufsmith/bufsmith/vet/internal/ownership"
)

func main() { singlechecker.Main(ownership.Analyzer) }
