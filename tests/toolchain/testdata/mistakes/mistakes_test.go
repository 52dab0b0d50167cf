// Package mistakes makes those in the table of docs/ownership.md. The comment on each test is a row's first cell, and
// the output must name every line of the test that is marked "named".
package mistakes

import (
	"encoding/csv"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bufsmith/bufsmith/adapters/bufio"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var sink byte

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// unordered runs first and then second. Only the clock keeps them apart, which the race detector takes for no order.
func unordered(first, second func()) {
	var wg sync.WaitGroup
	wg.Go(first)
	wg.Go(func() {
		time.Sleep(100 * time.Millisecond)
		second()
	})
	wg.Wait()
}

// lines returns a reader that goes to its source for each line.
func lines() *bufio.Reader {
	return bufio.NewReader(io.MultiReader(strings.NewReader("first\n"), strings.NewReader("second\n"), strings.NewReader("third\n")))
}

// A buffer is never released
func TestLeakedBuffer(t *testing.T) {
	must(bytebuf.NewTestAllocator(t).HeapBuffer(8)) // named
}

// A plain slice is never put back
func TestLeakedSlice(t *testing.T) {
	pool := bytebuf.NewTestAllocator(t).DirectSlices()
	malloc := func(n int) []byte { return must(pool.Get(n)) } // named
	malloc(8)                                                 // named
	malloc(8)                                                 // named
}

// A buffer is used or released after its last release
func TestStaleBuffer(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	b := must(a.UnsafeDirectBuffer(8)) // named
	b.Release()                        // named
	defer must(a.UnsafeDirectBuffer(8)).Release()
	_ = b.WriteByte(1) // named
}

// A buffer is used or released after its last release
func TestSecondRelease(t *testing.T) {
	a := bytebuf.Default()
	b := must(a.HeapBuffer(8)) // named
	b.Release()                // named
	defer must(a.HeapBuffer(8)).Release()
	b.Release() // named
}

// A plain slice is put back twice
func TestSecondPut(*testing.T) {
	pool := bytebuf.Default().DirectSlices()
	p := must(pool.Get(100)) // named
	pool.Put(p)              // named
	defer pool.Put(must(pool.Get(100)))
	pool.Put(p) // named
}

// `Put` is given `p[n:]`, or a slice that `append` has moved
func TestPutOfATail(*testing.T) {
	pool := bytebuf.Default().DirectSlices()
	pool.Put(must(pool.Get(100))[16:]) // named
}

// `Put` is given `p[n:]`, or a slice that `append` has moved
func TestPutAfterAppend(*testing.T) {
	pool := bytebuf.Default().HeapSlices()
	pool.Put(append(must(pool.Get(16)), 1)) // named
}

// A slice is written after its loan has ended
func TestWriteAfterPut(t *testing.T) {
	pool := bytebuf.NewTestAllocator(t).DirectSlices()
	p := must(pool.Get(100)) // named
	pool.Put(p)              // named
	pool.Put(must(pool.Get(100)))
	p[7] = 1
}

// A slice is written after its loan has ended
func TestWriteAfterGrowth(t *testing.T) {
	b := must(bytebuf.NewTestAllocator(t).HeapBuffer(8)) // named
	defer b.Release()
	p := must(b.Reserve(8))
	_ = b.WriteZero(1000) // named
	p[7] = 1
}

// A slice is written after its loan has ended
func TestWriteAfterTheNextRead(t *testing.T) {
	bytebuf.NewTestAllocator(t)
	r := lines()
	line := must(r.ReadSlice('\n')) // named
	must(r.ReadSlice('\n'))         // named
	line[0] = 1
}

// A slice is read or written after its loan has ended
func TestReadAfterPut(*testing.T) {
	pool := bytebuf.Default().DirectSlices()
	p := must(pool.Get(100))
	pool.Put(p)
	defer pool.Put(must(pool.Get(100)))
	sink = p[7] // named
}

// A slice is read or written after its loan has ended
func TestWriteAfterRelease(*testing.T) {
	b := must(bytebuf.Default().HeapBuffer(8))
	p := must(b.Reserve(8))
	b.Release()
	p[7] = 1 // named
}

// A slice is read or written after its loan has ended
func TestReadAfterResize(*testing.T) {
	pool := bytebuf.Default().DirectSlices()
	p := must(pool.Get(100))
	defer pool.Put(must(pool.Resize(p, 1<<20)))
	sink = p[7] // named
}

// A slice is read or written after its loan has ended
func TestReadAfterTheNextRead(*testing.T) {
	r := lines()
	line := must(r.ReadSlice('\n'))
	must(r.ReadSlice('\n'))
	sink = line[0] // named
}

// One goroutine frees memory that another may still be reading
func TestReadBesidePut(*testing.T) {
	pool := bytebuf.Default().DirectSlices()
	p := must(pool.Get(100))
	unordered(
		func() { sink = p[50] }, // named
		func() { pool.Put(p) },  // named
	)
}

// One goroutine frees memory that another may still be reading
func TestReadBesideRelease(*testing.T) {
	b := must(bytebuf.Default().DirectBuffer(8))
	p := must(b.Reserve(8))
	unordered(
		func() { b.Release() }, // named
		func() { sink = p[7] }, // named
	)
}

// One goroutine frees memory that another may still be reading
func TestReadBesideTrim(*testing.T) {
	r := lines()
	line := must(r.ReadSlice('\n'))
	unordered(
		func() { sink = line[0] },    // named
		func() { r.Stream().Trim() }, // named
	)
}

// Two goroutines that allocate also race on data of their own
func TestRaceBetweenUsersOfEverything(*testing.T) {
	use := func() {
		a := bytebuf.Default()
		for _, size := range []int{100, 100 << 10} {
			a.DirectSlices().Put(must(a.DirectSlices().GetZeroed(size)))
			b := must(a.HeapBuffer(1))
			_ = b.WriteZero(size)
			b.RetainedSlice(0, 1).Release()
			w := bufio.NewWriter(new(strings.Builder))
			must(w.Write(b.Bytes()))
			must(w.ReadFrom(lines()))
			_ = w.Flush()
			b.Release()
		}
	}
	unordered(
		func() { use(); sink++; use() }, // named
		func() { use(); sink++; use() }, // named
	)
}

// Two goroutines share a `Cache`
func TestSharedCache(*testing.T) {
	c := bytebuf.Default().NewCache()
	defer c.Close()
	unordered(
		func() { must(c.HeapBuffer(8)).ReleaseTo(c) }, // named
		func() { must(c.HeapBuffer(8)).ReleaseTo(c) }, // named
	)
}

// `Commit` is given more than was reserved
func TestCommitPastReserve(t *testing.T) {
	b := must(bytebuf.NewTestAllocator(t).HeapBuffer(100))
	defer b.Release()
	p := append(must(b.Reserve(4))[:0], "too long"...)
	_ = b.Commit(len(p)) // named
}

// A library reads ahead in our `bufio.Reader`, and the program reads on
func readsOn() (byte, error) {
	r := bufio.NewReader(strings.NewReader("a,b\nrest"))
	must(csv.NewReader(r).Read()) // named
	return r.ReadByte()
}

type recorder struct{ http.ResponseWriter }

// A `Hijack` method returns our `bufio.ReadWriter`
func (recorder) Hijack() (net.Conn, *bufio.ReadWriter, error) { // named
	return nil, nil, http.ErrNotSupported
}

// This one has no mistake, and must pass under every command.
func TestCorrectProgram(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	pool, values := a.DirectSlices(), make(chan []byte)
	var wg sync.WaitGroup
	wg.Go(func() {
		for p := range values {
			sink += p[len(p)-1]
			pool.Put(pool.Compact(p))
		}
	})
	r := lines()
	for line, err := r.ReadSlice('\n'); err == nil; line, err = r.ReadSlice('\n') {
		for _, size := range []int{100, 100 << 10, 20 << 20} {
			p := must(pool.Get(len(line)))
			copy(p, line)
			values <- must(pool.Resize(p, size))
		}
	}
	close(values)
	wg.Wait()
}
