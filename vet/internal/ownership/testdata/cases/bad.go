package cases

import (
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var a = bytebuf.Default()

func earlyReturn() error {
	b, err := a.HeapBuffer(8) // want `b is not released when the function returns on line 18`
	if err != nil {
		return err
	}
	if err = b.WriteByte(1); err != nil {
		return err
	}
	b.Release()
	return nil
}

func onlyLent(w io.Writer) {
	b, _ := a.Buffer(8) // want `b is not released`
	fmt.Println(b, bytebuf.HexDump(b))
	io.Copy(w, b)
	_ = b
}

func sharedErrorPath(stop bool) {
	var b, err = a.NewCache().DirectBuffer(8) // want `b is not released` `the value is not closed`
	if err != nil || stop {
		return
	}
	b.Release()
}

func skippedInALoop(r *bytebuf.Receiver) {
	for {
		b, err := r.Receive() // want `b is not released when it is assigned again`
		if err != nil {
			return
		}
		if !b.IsReadable() {
			continue
		}
		b.Release()
	}
}

func viewsAndComposites(b bytebuf.PooledHeapByteBuf) {
	v := b.RetainedSlice(0, 1) // want `v is not released`
	c := a.CompositeBuffer()   // want `c is not released`
	c.WriteByte(v.GetByte(0))
	b.RetainedDuplicate() // want `discarded`
	_, _ = b.Copy()       // want `discarded`
}

func retainedTooOften() {
	b, _ := a.HeapBuffer(8) // want `b is not released`
	b.Retain()
	b.Release()
}

func useAfterRelease(b bytebuf.ByteBuf, c chan bytebuf.ByteBuf, early bool) {
	if early {
		b.Release()
	}
	b.GetByte(0) // want `b is used after its release on line 68`
	c <- b       // want `b is used after its release`
}

func releasedTwice(b bytebuf.PooledUnsafeHeapByteBuf, c *bytebuf.Cache) {
	b.ReleaseTo(c)
	b.Release() // want `b is released again, after line 75`
}

func releasedInALoop(b *bytebuf.CompositeByteBuf) {
	for range 2 {
		b.Release() // want `released again`
	}
}

func deferredTwice(b bytebuf.ByteBuf) {
	defer b.Release() // want `releases b a second time`
	b.Release()
}

func staleSlices(b bytebuf.ByteBuf) byte {
	all := b.Bytes()
	head, _ := b.Peek(2)
	tail := head[1:]
	b.Release()
	fmt.Println(all) // want `all is a slice of b, which has been released`
	tail[0] = 1      // want `tail is a slice of b`
	return head[0]   // want `head is a slice of b`
}

func sliceOutlivesDefer(b bytebuf.ByteBuf) []byte {
	defer b.Release()
	return b.Bytes()[1:] // want `a slice of b is returned`
}

func bufferOutlivesDefer(b bytebuf.ByteBuf) bytebuf.ByteBuf {
	defer b.Release()
	return b // want `b is returned, but the deferred call`
}

var inAClosure = func() {
	b, _ := a.HeapBuffer(8) // want `b is not released`
	b.Clear()
}

func copied() {
	c := *a.NewCache() // want `a Cache must not be copied`
	c.Close()
}
