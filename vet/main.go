// Vet finds mistakes in the ownership of bufsmith's buffers, in any generated package.
//
//	go mod edit -tool github.com/bufsmith/bufsmith/vet && go mod tidy
//	go vet -vettool="$(go tool -n github.com/bufsmith/bufsmith/vet)" ./...
//
// It reports what is never given back, what is used or released after its release or after a
// hand-over, borrowed slices that are used too late, and what a change to our bufio breaks.
// With -fix it adds a plain missing defer, and
// a comment of //bytebuf:ignore silences the reports on a line.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/bufsmith/bufsmith/vet/internal/ownership"
)

func main() { singlechecker.Main(ownership.Analyzer) }
