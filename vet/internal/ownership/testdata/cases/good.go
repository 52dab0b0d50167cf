package cases

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type holder struct{ b bytebuf.ByteBuf }

func (h *holder) lend() bytebuf.ByteBuf { return h.b }

func consume(bytebuf.ByteBuf) {}

func handedOver(h *holder, c chan bytebuf.ByteBuf, all *bytebuf.CompositeByteBuf, how int) bytebuf.ByteBuf {
	b, err := a.HeapBuffer(8)
	if err != nil {
		return nil
	}
	switch how {
	case 0:
		h.b = b
	case 1:
		c <- b
	case 2:
		consume(b)
	case 3:
		*h = holder{b}
	case 4:
		all.Append(b)
	case 5:
		if b.AppendTo(all) != nil {
			b.Release()
		}
	case 6:
		go b.Release()
	case 7:
		panic("no path leads on")
	case 8:
		log.Fatal("nor here")
	default:
		return b
	}
	return nil
}

func errorPaths(f *bytebuf.Framer, bad func(error) bool, stop bool) {
	if b, err := f.Next(); err == nil {
		b.Release()
	}
	b, err := f.Next()
	if err == io.EOF || errors.Is(err, io.ErrUnexpectedEOF) {
		return
	} else if stop && nil != err {
		return
	} else if !(err == nil) {
		return
	}
	b.Release()

	switch b, err = f.Next(); err {
	case nil:
		b.Release()
	case io.EOF:
	}
	switch b, err = f.Next(); {
	case err != nil:
	default:
		b.Release()
	}
	if b, err = f.Next(); bad(err) {
		return
	}
	b.Release()
	if b, _ = f.Next(); b != nil {
		b.Release()
	}
}

func namedResult() (b bytebuf.PooledHeapByteBuf, err error) {
	b, err = a.HeapBuffer(8)
	return
}

func closure() {
	b, _ := a.HeapBuffer(8)
	defer func() { b.Release() }()
}

func borrowed(h *holder) byte {
	b := h.lend()
	return b.GetByte(0)
}

func counted() bytebuf.ByteBuf {
	b, _ := a.Buffer(8)
	defer b.Release()
	b.Retain()
	b.Release()
	b.Clear()
	b.Retain()
	return b
}

func fanOut(b bytebuf.ByteBuf, cs []chan bytebuf.ByteBuf) {
	for _, c := range cs {
		b.Retain()
		c <- b
	}
	b.Release()
}

func safeAfterRelease(b bytebuf.ByteBuf) ([]byte, string) {
	p := b.Bytes()
	kept, text := bytes.Clone(p), string(p)
	b.Release()
	fmt.Println(b, b.String(), b.RefCnt(), len(p))
	p = kept
	return p, text
}

func notTheLast(b bytebuf.ByteBuf) {
	if !b.Release() {
		b.Touch("shared")
	}
}

func oneAfterAnother(all []bytebuf.ByteBuf, c chan bytebuf.ByteBuf) {
	for _, b := range all {
		b.Release()
	}
	for range 2 {
		b := all[0]
		defer b.Release()
	}
	for {
		select {
		case b := <-c:
			b.Release()
		case b, ok := <-c:
			if ok {
				b.Release()
			}
		}
	}
}
