// Quickstart encodes a message into a pooled buffer, decodes it through a view, and shows
// the allocator's memory come and go.
package main

import (
	"errors"
	"fmt"
	"log"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func main() {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := roundTrip(a, "hello, bufsmith"); err != nil {
		log.Fatal(err)
	}
	report(a, "released")
	if err := a.Close(); err != nil {
		log.Fatal(err)
	}
	report(a, "closed")
}

func roundTrip(a *bytebuf.PooledAllocator, text string) error {
	b, err := a.DirectBuffer(64)
	if err != nil {
		return err
	}
	defer b.Release()

	lengthErr := b.WriteUint16(uint16(len(text)))
	if _, err := b.WriteString(text); lengthErr != nil || err != nil {
		return errors.Join(lengthErr, err)
	}
	fmt.Print(b, "\n", bytebuf.HexDump(b))

	n, err := b.ReadUint16()
	if err != nil {
		return err
	}
	body, err := b.ReadRetainedSlice(int(n)) // no copy
	if err != nil {
		return err
	}
	defer body.Release()
	fmt.Printf("decoded %q\n", body.Bytes())
	report(a, "in use")
	return nil
}

func report(a *bytebuf.PooledAllocator, when string) {
	s := a.Stats().Direct
	fmt.Printf("%-9s %2d bytes live, %2d cached, %d reserved\n", when+":", s.LiveBytes, s.CachedBytes, s.ReservedBytes)
}
