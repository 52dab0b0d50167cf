// Guide runs the program of docs/guide.md. It reads lines from its standard input, and writes each to its
// standard output with its length in front.
package main

import (
	"context"
	"flag"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/bufsmith/bufsmith/debugpage"
	"github.com/bufsmith/bufsmith/examples/guide/after"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func main() {
	debugAddr := flag.String("debug-addr", "", "serve the memory map at this `address`, under /debug/bytebuf")
	flag.Parse()

	a, err := newAllocator()
	if err != nil {
		log.Fatal(err)
	}
	if *debugAddr != "" {
		go func() { log.Fatal(http.ListenAndServe(*debugAddr, debugHandler(a))) }()
	}
	if err := after.Relay(context.Background(), a, os.Stdout, os.Stdin); err != nil {
		log.Fatal(err)
	}
}

func newAllocator() (*bytebuf.PooledAllocator, error) {
	return bytebuf.NewPooledAllocator(bytebuf.Config{
		MaxDirectBytes: 32 << 20,         // the cap; see step 5
		IdleTimeout:    30 * time.Second, // unused memory then goes back to the system
	})
}

func debugHandler(a *bytebuf.PooledAllocator) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/debug/bytebuf", debugpage.Handler(a))
	return mux
}
