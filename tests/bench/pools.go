package main

import "github.com/bufsmith/bufsmith/generated/bytebuf"

func newAllocator() *bytebuf.PooledAllocator {
	return must(bytebuf.NewPooledAllocator(bytebuf.Config{}))
}

//go:noinline
func safePool(a *bytebuf.PooledAllocator) pool {
	type buffer = bytebuf.PooledHeapByteBuf
	return newPool("Safe", func(n int) {
		for range n {
			b, err := a.HeapBuffer(cycleSize)
			check(err)
			b.SetByte(0, 1)
			b.Release()
		}
	}, func(held []buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				b.Release()
			}
			if i < len(sizes) {
				b, err := a.HeapBuffer(int(sizes[i]))
				check(err)
				b.SetByte(0, 1)
				held[i] = b
			}
		}
	})
}

//go:noinline
func directPool(a *bytebuf.PooledAllocator) pool {
	type buffer = bytebuf.PooledDirectByteBuf
	return newPool("direct", func(n int) {
		for range n {
			b, err := a.DirectBuffer(cycleSize)
			check(err)
			b.SetByte(0, 1)
			b.Release()
		}
	}, func(held []buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				b.Release()
			}
			if i < len(sizes) {
				b, err := a.DirectBuffer(int(sizes[i]))
				check(err)
				b.SetByte(0, 1)
				held[i] = b
			}
		}
	})
}

//go:noinline
func unsafePool(a *bytebuf.PooledAllocator) pool {
	type buffer = bytebuf.PooledUnsafeHeapByteBuf
	return newPool("Unsafe", func(n int) {
		for range n {
			b, err := a.UnsafeHeapBuffer(cycleSize)
			check(err)
			b.SetByte(0, 1)
			b.Release()
		}
	}, func(held []buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				b.Release()
			}
			if i < len(sizes) {
				b, err := a.UnsafeHeapBuffer(int(sizes[i]))
				check(err)
				b.SetByte(0, 1)
				held[i] = b
			}
		}
	})
}

//go:noinline
func cachePool(c *bytebuf.Cache) pool {
	type buffer = bytebuf.PooledUnsafeHeapByteBuf
	return newPool("Cache", func(n int) {
		for range n {
			b, err := c.UnsafeHeapBuffer(cycleSize)
			check(err)
			b.SetByte(0, 1)
			b.ReleaseTo(c)
		}
	}, func(held []buffer, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				b.ReleaseTo(c)
			}
			if i < len(sizes) {
				b, err := c.UnsafeHeapBuffer(int(sizes[i]))
				check(err)
				b.SetByte(0, 1)
				held[i] = b
			}
		}
	})
}

//go:noinline
func slicePool(p *bytebuf.SlicePool) pool {
	return newPool("slices", func(n int) {
		for range n {
			b, err := p.Get(cycleSize)
			check(err)
			touch(b)
			p.Put(b)
		}
	}, func(held [][]byte, drop bool, sizes []int32) {
		for i, b := range held {
			if drop {
				p.Put(b)
			}
			if i < len(sizes) {
				b, err := p.Get(int(sizes[i]))
				check(err)
				touch(b)
				held[i] = b
			}
		}
	})
}
