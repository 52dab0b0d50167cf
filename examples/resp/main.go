// Resp is a small server for the Redis protocol, to show bufsmith at work. It answers PING,
// ECHO, SET, GET, DEL, INFO, PUBLISH, SUBSCRIBE and UNSUBSCRIBE, pipelined or inline. A subscriber that
// falls 32 MiB behind is dropped.
//
//	go run ./examples/resp -addr 127.0.0.1:6380 -debug-addr 127.0.0.1:6381
//
// Values live in direct buffers, and an idle connection holds none. To cap its memory, set
// BYTEBUF=maxdirectbytes=1GiB. It has no authentication.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/bufsmith/bufsmith/debugpage"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:6380", "the `address` to serve on")
	debugAddr := flag.String("debug-addr", "", "the `address` to serve the allocator's memory map on, if any")
	flag.Parse()
	if err := run(*addr, *debugAddr); err != nil {
		log.Fatal(err)
	}
}

func run(addr, debugAddr string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	a := bytebuf.Default()

	if debugAddr != "" {
		l, err := net.Listen("tcp", debugAddr)
		if err != nil {
			return err
		}
		log.Printf("memory map on http://%v/", l.Addr())
		page := &http.Server{Handler: debugpage.Handler(a), ReadHeaderTimeout: 10 * time.Second}
		go func() { log.Print(page.Serve(l)) }()
	}

	l, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	log.Printf("listening on %v", l.Addr())
	return errors.Join(newServer(a).serve(ctx, l), a.Close())
}
