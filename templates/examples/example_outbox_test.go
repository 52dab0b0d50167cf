package bytebuf_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// One buffer goes to every subscriber, and the publisher waits for none of them. A subscriber that falls too far behind is dropped.
func ExampleOutbox() {
	a := bytebuf.Default()
	stalled, neverRead := net.Pipe()
	defer func() { _ = neverRead.Close() }()

	subscribers := make(map[string]*bytebuf.Outbox)
	for name, conn := range map[string]io.Writer{"quick": io.Discard, "stalled": stalled} {
		o, err := a.NewOutbox(conn, bytebuf.OutboxConfig{MaxBytes: 1 << 20})
		if err != nil {
			panic(err)
		}
		subscribers[name] = o
	}

	message, err := a.DirectBuffer(400 << 10)
	if err != nil {
		panic(err)
	}
	defer message.Release()
	_ = message.WriteZero(400 << 10) // it has the room

	for i := 1; i <= 4; i++ {
		for name, o := range subscribers {
			if err := message.SendTo(o); err != nil {
				fmt.Println("dropping", name, "at message", i)
				_ = o.Close()
				delete(subscribers, name)
			}
		}
		_ = subscribers["quick"].Wait(context.Background(), 0) // so that this example always prints the same
	}
	// Output: dropping stalled at message 3
}

// A sender that must lose nothing waits for room, and flushes at the end.
func ExampleOutbox_Wait() {
	const limit = 16
	o, err := bytebuf.Default().NewOutbox(os.Stdout, bytebuf.OutboxConfig{MaxBytes: limit})
	if err != nil {
		panic(err)
	}
	ctx := context.Background()
	for _, line := range []string{"first\n", "second\n", "third\n"} {
		_, err := o.Write([]byte(line))
		for errors.Is(err, bytebuf.ErrFull) {
			if err = o.Wait(ctx, min(limit/2, limit-len(line))); err == nil {
				_, err = o.Write([]byte(line))
			}
		}
		if err != nil {
			panic(err)
		}
	}
	if err := o.Wait(ctx, 0); err != nil {
		panic(err)
	}
	// Output:
	// first
	// second
	// third
}
