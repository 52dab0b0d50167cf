package main

import (
	"bytes"
	"slices"

	"github.com/bytedance/gopkg/lang/mcache"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A row compares our time for some work with that of others.
type row struct {
	name        string
	peer        string  // the one that the target is set against
	atMost, aim float64 // our time over the peer's; 0 if there is none
	least       int     // operations in a turn

	// prepare returns our work and the others'. The allocator has the default Config.
	prepare func(a *bytebuf.PooledAllocator) (ours work, others []contender)
}

func (r row) atLeast(n int) row {
	r.least = n
	return r
}

type contender struct {
	name string
	work work
}

// poolRow runs one workload on one of our pools and on every peer.
func poolRow(name, peer string, atMost, aim float64, ours func(*bytebuf.PooledAllocator) pool, pick func(pool) work) row {
	return row{name, peer, atMost, aim, 0, func(a *bytebuf.PooledAllocator) (work, []contender) {
		var others []contender
		for _, p := range peers() {
			if w := pick(p); w != nil {
				others = append(others, contender{p.name, w})
			}
		}
		return pick(ours(a)), others
	}}
}

// pairRow runs our work beside one other.
func pairRow(name, peer string, atMost, aim float64, prepare func(*bytebuf.PooledAllocator) (ours, other work)) row {
	return row{name, peer, atMost, aim, 0, func(a *bytebuf.PooledAllocator) (work, []contender) {
		ours, other := prepare(a)
		return ours, []contender{{peer, other}}
	}}
}

func allocationRows(sizes *sizeList) []row {
	cycle := func(p pool) work { return p.cycle }
	mixed := func(p pool) work { return p.ring(sizes, 1024) }
	large := func(sizes *sizeList, live int) func(pool) work {
		return func(p pool) work {
			// A pool with no size classes would only be timed while it regrows its buffers.
			if slices.Contains([]string{syncPoolName, "bytes.Buffer", "bytebufferpool"}, p.name) {
				return nil
			}
			return p.ring(sizes, live)
		}
	}
	onCache := func(a *bytebuf.PooledAllocator) pool { return cachePool(a.NewCache()) }
	asSlices := func(a *bytebuf.PooledAllocator) pool { return slicePool(a.HeapSlices()) }
	return []row{
		poolRow("1 KiB, Unsafe", syncPoolName, 0.95, 0.75, unsafePool, cycle),
		poolRow("1 KiB, Safe", syncPoolName, 1.05, 0.90, safePool, cycle),
		poolRow("1 KiB, Unsafe on a Cache", syncPoolName, 0.55, 0.40, onCache, cycle),
		poolRow("1 KiB, plain slice", mcacheName, 1.15, 0.90, asSlices, cycle),
		poolRow("Mixed sizes, 1,024 live", mcacheName, 0.70, 0.50, safePool, mixed),
		poolRow("Release on another goroutine", mcacheName, 1.00, 0.70, safePool, func(p pool) work { return p.handOff }),
		poolRow("Bursts of 10,000", mcacheName, 1.30, 0.90, safePool, func(p pool) work { return p.burst }),
		poolRow("64 KiB", mcacheName, 1.3, 0.9, directPool, large(oneSize(64<<10), 1)),
		poolRow("600 KiB", mcacheName, 1.3, 0.9, directPool, large(oneSize(600<<10), 1)),
		poolRow("4 MiB", mcacheName, 1.3, 0.9, directPool, large(oneSize(4<<20), 1)),
		poolRow("64 KiB to 4 MiB, 16 live", mcacheName, 2.5, 1.0, directPool, large(logUniform(64<<10, 4<<20), 16)),
		pairRow("20 MiB, each page touched", mcacheName, 1.3, 1.0, hugeCycles),
	}
}

// hugeCycles are of a size above the chunk's, where what counts is whether the pages stay.
//
//go:noinline
func hugeCycles(a *bytebuf.PooledAllocator) (ours, other work) {
	const size = 20 << 20
	touchPages := func(p []byte) {
		for i := 0; i < len(p); i += 4096 {
			p[i] = 1
		}
	}
	ours = func(n int) {
		for range n {
			b := must(a.DirectBuffer(size))
			touchPages(must(b.Reserve(size)))
			b.Release()
		}
	}
	return ours, func(n int) {
		for range n {
			p := mcache.Malloc(size)
			touchPages(p)
			mcache.Free(p)
		}
	}
}

func accessorRows() []row {
	type allocator = *bytebuf.PooledAllocator
	plain := make([]byte, loopBytes)
	safe := func(a allocator) bytebuf.PooledHeapByteBuf { return must(a.HeapBuffer(loopBytes)) }
	unsafe := func(a allocator) bytebuf.PooledUnsafeHeapByteBuf { return must(a.UnsafeHeapBuffer(loopBytes)) }
	return []row{
		pairRow("GetByte, Unsafe", "slice index", 1.15, 1.0, func(a allocator) (work, work) {
			return repeat(keep(unsafe(a)), loopBytes, getByteUnsafe), repeat(plain, loopBytes, indexSlice)
		}),
		pairRow("GetByte, Safe", "slice index", 1.7, 1.3, func(a allocator) (work, work) {
			return repeat(keep(safe(a)), loopBytes, getByteSafe), repeat(plain, loopBytes, indexSlice)
		}),
		pairRow("GetUint64, Unsafe", "binary.BigEndian", 1.00, 0.75, func(a allocator) (work, work) {
			return repeat(keep(unsafe(a)), loopBytes/8, getUint64Unsafe), repeat(plain, loopBytes/8, uint64Slice)
		}),
		pairRow("WriteUint32, Safe", "bytes.Buffer", 0.50, 0.35, func(a allocator) (work, work) {
			return repeat(keep(safe(a)), loopBytes/4, writeUint32Safe), repeat(new(bytes.Buffer), loopBytes/4, writeUint32Buffer)
		}),
		pairRow("GetByte, concrete type", "through ByteBuf", 0, 0, func(a allocator) (work, work) {
			b := keep(safe(a))
			return repeat(b, loopBytes, getByteSafe), repeat[bytebuf.ByteBuf](b, loopBytes, getByteInterface)
		}),
	}
}

// scalingRows compare us with ourselves.
func scalingRows(sizes *sizeList) []row {
	type allocator = *bytebuf.PooledAllocator
	return []row{
		pairRow("Two cores, 1 KiB", "one core", 1/1.8, 0, func(a allocator) (work, work) {
			return inParallel(2, safePool(a).cycle), safePool(a).cycle
		}),
		pairRow("Two cores, mixed sizes", "one core", 1/1.8, 0, func(a allocator) (work, work) {
			return inParallel(2, safePool(a).ring(sizes, 1024)), safePool(a).ring(sizes, 1024)
		}),
		pairRow("10,000 goroutines", "two goroutines", 1.2, 0, func(a allocator) (work, work) {
			return inParallel(10_000, yielding(safePool(a).cycle)), inParallel(2, yielding(safePool(a).cycle))
		}).atLeast(10_000 * 4 * yieldEvery), // or it would time the starting of goroutines
		pairRow("Leak sampling", "LeakDisabled", 1.03, 0, func(allocator) (work, work) {
			return acrossAllocators(bytebuf.Config{}), acrossAllocators(bytebuf.Config{LeakDetection: bytebuf.LeakDisabled})
		}).atLeast(32 << 20),
		pairRow("1,000 fragmented chunks", "10 such chunks", 0, 0, func(allocator) (work, work) {
			return pastFragments(1000), pastFragments(10)
		}),
		pairRow("Composite queue of 100,000 parts", "of 100 parts", 0, 0, func(a allocator) (work, work) {
			return queue(a, 100_000), queue(a, 100)
		}),
	}
}

// acrossAllocators shares the cycle among several allocators. Where one happens to lie in memory
// changes its speed by a few percent, which is more than this row is looking for.
func acrossAllocators(c bytebuf.Config) work {
	var cycles [8]work
	for i := range cycles {
		cycles[i] = unsafePool(must(bytebuf.NewPooledAllocator(c))).cycle
	}
	return func(n int) {
		for _, cycle := range cycles {
			cycle(n / len(cycles))
		}
	}
}

// pastFragments fills chunks with holes too small for what the work it returns allocates.
//
//go:noinline
func pastFragments(chunks int) work {
	const hole = bytebuf.ChunkSize / 16
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{DisableCache: true}))
	c := a.NewCache() // so that every request goes to one arena
	all := make([]bytebuf.PooledDirectByteBuf, 16*chunks)
	for i := range all {
		all[i] = must(c.DirectBuffer(hole))
	}
	for i, b := range all {
		if i%2 == 0 {
			b.Release()
		} else {
			keep(b)
		}
	}
	return func(n int) {
		for range n {
			must(c.DirectBuffer(2 * hole)).ReleaseTo(c)
		}
	}
}

// queue returns a work that appends a part to a composite of some length, and consumes another.
//
//go:noinline
func queue(a *bytebuf.PooledAllocator, parts int) work {
	c := keep(a.CompositeBuffer())
	push := func() {
		b := must(a.HeapBuffer(8))
		check(b.WriteUint64(1))
		check(b.AppendTo(c))
	}
	for range parts {
		push()
	}
	return func(n int) {
		for range n {
			push()
			must(c.ReadUint64())
			c.DiscardReadParts()
		}
	}
}

// kept gives back what rows work on, in releaseKept.
var kept []func()

func keep[B bytebuf.ByteBuf](b B) B {
	kept = append(kept, func() { b.Release() })
	return b
}

func keepOpen(r *bytebuf.StreamReader) *bytebuf.StreamReader {
	kept = append(kept, func() { check(r.Close()) })
	return r
}

func releaseKept() {
	for _, release := range kept {
		release()
	}
	kept = nil
}
