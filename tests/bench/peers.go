package main

import (
	"bytes"
	"slices"
	"sync"

	"github.com/bytedance/gopkg/lang/mcache"
	"github.com/panjf2000/gnet/v2/pkg/pool/byteslice"
	"github.com/valyala/bytebufferpool"
	"google.golang.org/grpc/mem"
)

const (
	syncPoolName = "sync.Pool"
	mcacheName   = "mcache"
	jemallocName = "jemalloc"
)

// peers returns the other pools. Those that can be made anew are, so that no row inherits the
// buffers of another.
func peers() []pool {
	return append([]pool{makePeer(), syncPoolPeer(), bytesBufferPeer(), valyalaPeer(), mcachePeer(), gnetPeer(), grpcPeer()}, cgoPeers()...)
}

func touch(p []byte) []byte {
	p[0] = 1
	return p
}

// heapSlice is make for a buffer that outlives its function, as a pooled one would.
//
//go:noinline
func heapSlice(size int) []byte { return make([]byte, size) }

//go:noinline
func makePeer() pool {
	return newPool("make", func(n int) {
		for range n {
			touch(heapSlice(cycleSize))
		}
	}, func(held [][]byte, _ bool, sizes []int32) {
		for i := range min(len(held), len(sizes)) {
			held[i] = touch(heapSlice(int(sizes[i])))
		}
	})
}

//go:noinline
func syncPoolPeer() pool {
	p := &sync.Pool{New: func() any { return new([]byte) }}
	return newPool(syncPoolName, func(n int) {
		for range n {
			b := p.Get().(*[]byte)
			if len(*b) < cycleSize {
				*b = make([]byte, cycleSize)
			}
			touch(*b)
			p.Put(b)
		}
	}, func(held []*[]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				p.Put(b)
			}
			if i < len(sizes) {
				size := int(sizes[i])
				b := p.Get().(*[]byte)
				if len(*b) < size {
					*b = make([]byte, size)
				}
				touch(*b)
				held[i] = b
			}
		}
	})
}

//go:noinline
func bytesBufferPeer() pool {
	p := &sync.Pool{New: func() any { return new(bytes.Buffer) }}
	return newPool("bytes.Buffer", func(n int) {
		for range n {
			b := p.Get().(*bytes.Buffer)
			b.Grow(cycleSize)
			b.WriteByte(1)
			b.Reset()
			p.Put(b)
		}
	}, func(held []*bytes.Buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				b.Reset()
				p.Put(b)
			}
			if i < len(sizes) {
				b := p.Get().(*bytes.Buffer)
				b.Grow(int(sizes[i]))
				b.WriteByte(1)
				held[i] = b
			}
		}
	})
}

//go:noinline
func valyalaPeer() pool {
	type buffer = *bytebufferpool.ByteBuffer
	p := new(bytebufferpool.Pool)
	return newPool("bytebufferpool", func(n int) {
		for range n {
			b := p.Get()
			b.B = touch(slices.Grow(b.B, cycleSize)[:cycleSize])
			p.Put(b)
		}
	}, func(held []buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				p.Put(b)
			}
			if i < len(sizes) {
				size := int(sizes[i])
				b := p.Get()
				b.B = touch(slices.Grow(b.B, size)[:size])
				held[i] = b
			}
		}
	})
}

//go:noinline
func mcachePeer() pool {
	return newPool(mcacheName, func(n int) {
		for range n {
			b := touch(mcache.Malloc(cycleSize))
			mcache.Free(b)
		}
	}, func(held [][]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				mcache.Free(b)
			}
			if i < len(sizes) {
				b := touch(mcache.Malloc(int(sizes[i])))
				held[i] = b
			}
		}
	})
}

//go:noinline
func gnetPeer() pool {
	return newPool("gnet", func(n int) {
		for range n {
			b := touch(byteslice.Get(cycleSize))
			byteslice.Put(b)
		}
	}, func(held [][]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				byteslice.Put(b)
			}
			if i < len(sizes) {
				b := touch(byteslice.Get(int(sizes[i])))
				held[i] = b
			}
		}
	})
}

//go:noinline
func grpcPeer() pool {
	p := mem.DefaultBufferPool()
	return newPool("gRPC", func(n int) {
		for range n {
			b := p.Get(cycleSize)
			touch(*b)
			p.Put(b)
		}
	}, func(held []*[]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				p.Put(b)
			}
			if i < len(sizes) {
				b := p.Get(int(sizes[i]))
				touch(*b)
				held[i] = b
			}
		}
	})
}
