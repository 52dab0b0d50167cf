package suite

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file uses a reader and a writer as a careless program would, at random, beside a bufio.Reader of
// the same input. After each step it checks every slice that is on loan and everything that others own.

// A lentSlice is a slice and what it held when it was lent.
type lentSlice struct{ p, want []byte }

func lend(p []byte) lentSlice { return lentSlice{p, bytes.Clone(p)} }

// neighbours are the other users of an allocator: buffers, and readers that have lent a slice.
type neighbours struct {
	a       *bytebuf.PooledAllocator
	random  *rand.Rand
	buffers [4]bytebuf.ByteBuf
	loans   [8]lentSlice // of the buffers, and then of the readers
}

var filler = bytes.Repeat([]byte("not yours!"), 20_000)

// stir takes whatever memory a stream may have given up too early, and writes on it.
func (n *neighbours) stir() {
	i, size := n.random.IntN(len(n.buffers)), 1+n.random.IntN(1<<n.random.IntN(18))
	if b, err := n.a.DirectBuffer(size); err == nil {
		must(b.Write(filler[:size]))
		n.release(i)
		n.buffers[i], n.loans[i] = b, lend(b.Bytes())
	}
	n.loans[len(n.buffers)+i] = lend(must(n.a.NewReaderSize(bytes.NewReader(filler[i:]), size).Peek(size)))
	for size := 256; size <= 64<<10; size *= 2 {
		w := n.a.NewWriterSize(io.Discard, size)
		must(w.Write(filler[:size]))
		must(0, w.Flush())
	}
}

func (n *neighbours) release(i int) {
	if n.buffers[i] != nil {
		n.buffers[i].Release()
		n.buffers[i], n.loans[i] = nil, lentSlice{}
	}
}

func (n *neighbours) leave() {
	for i := range n.buffers {
		n.release(i)
	}
}

// A lendingReader records what its reader lends.
type lendingReader struct {
	*bytebuf.StreamReader
	newest []lentSlice
}

func (r *lendingReader) keep(p []byte, err error) ([]byte, error) {
	r.newest = append(r.newest, lend(p))
	return p, err
}

func (r *lendingReader) Peek(n int) ([]byte, error)       { return r.keep(r.StreamReader.Peek(n)) }
func (r *lendingReader) ReadSlice(c byte) ([]byte, error) { return r.keep(r.StreamReader.ReadSlice(c)) }

func (r *lendingReader) ReadLine() ([]byte, bool, error) {
	line, more, err := r.StreamReader.ReadLine()
	r.newest = append(r.newest, lend(line))
	return line, more, err
}

// A careless program is the state of one seed.
type careless struct {
	*testing.T
	neighbours
	step int

	r      lendingReader
	w      *bytebuf.StreamWriter
	input  *bytes.Reader
	theirs *bufio.Reader
	lent   []lentSlice
	sent   []byte
	hog    []bytebuf.ByteBuf // the rest of the cap
}

func (c *careless) check() {
	for _, l := range append(c.lent[:len(c.lent):len(c.lent)], c.loans[:]...) {
		require.True(c, bytes.Equal(l.want, l.p), "step %d changed %d bytes that were not its own", c.step, len(l.p))
	}
}

// received returns how much the reader has taken from its source.
func (c *careless) received() int {
	return int(c.input.Size()) - c.input.Len() - c.theirs.Buffered() + c.r.Buffered()
}

// flush is the reader's flush function. The reader is about to go to its source, which ends every loan.
func (c *careless) flush() error {
	c.stir()
	c.check()
	c.lent = nil
	switch c.random.IntN(6) {
	case 0:
		c.r.Trim()
	case 1:
		_, _ = c.r.StreamReader.Peek(c.r.Buffered())
	case 2:
		_, _ = c.r.StreamReader.Peek(c.r.Buffered() + 1)
	case 3:
		c.write(filler[:c.random.IntN(100)])
	}
	return c.w.Flush()
}

func (c *careless) write(p []byte) {
	op := []int{0, 1, 4, 5}[c.random.IntN(4)]
	c.sent = append(c.sent, p...)
	require.Equal(c, len(p), must(writerStep(c.w, op, p)))
}

// take is Next or ReadRetainedSlice, beside the calls of bufio that mean the same.
func (c *careless) take(n int, owned bool) (got string) {
	if !owned {
		p, err := c.r.keep(c.r.Next(n))
		return fmt.Sprintf("%q %v", p, plainly(err))
	}
	b, err := c.r.ReadRetainedSlice(n)
	if err != nil {
		return fmt.Sprintf(`"" %v`, plainly(err))
	}
	c.release(0)
	c.buffers[0], c.loans[0] = b, lend(b.Bytes())
	return fmt.Sprintf("%q <nil>", b.Bytes())
}

func takeFromBufio(r *bufio.Reader, n int) string {
	p, err := r.Peek(n)
	if err == nil {
		must(r.Discard(n))
		return fmt.Sprintf("%q <nil>", p)
	}
	if errors.Is(err, io.EOF) && len(p) > 0 {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Sprintf(`"" %v`, err)
}

func (c *careless) read() {
	op, n, before := c.random.IntN(11), c.random.IntN(1<<c.random.IntN(18)), c.received()
	ours := func() string { return readerStep(&c.r, op, n) }
	var want string
	if op < 9 {
		want = readerStep(c.theirs, op, n)
	} else {
		want, ours = takeFromBufio(c.theirs, n), func() string { return c.take(n, op == 10) }
	}
	got := ours()
	if c.hog != nil && strings.Contains(got, bytebuf.ErrOutOfMemory.Error()) {
		releaseAll(c.hog)
		c.hog, c.lent, c.r.newest, before = nil, nil, nil, -1
		got = ours()
	}
	if got != want { // which may be far too long to print
		c.Fatalf("step %d: call %d of %d bytes gave\n%.300s\nand not\n%.300s", c.step, op, n, got, want)
	}
	if c.received() != before || c.input.Len() == 0 {
		c.lent = nil
	}
	c.lent, c.r.newest = append(c.lent, c.r.newest...), nil
}

func (c *careless) fillCap() {
	for size := chunk / 2; size >= 64; size /= 2 {
		for b, err := c.a.DirectBuffer(size); err == nil; b, err = c.a.DirectBuffer(size) {
			c.hog = append(c.hog, b)
		}
	}
}

// end finishes with the reader in one of the ways that programs do.
func (c *careless) end() {
	releaseAll(c.hog)
	c.leave()
	switch c.random.IntN(3) {
	case 0:
		var rest bytes.Buffer
		must(c.r.WriteTo(&rest))
		require.True(c, bytes.Equal(must(io.ReadAll(c.theirs)), rest.Bytes()))
	case 1:
		c.r.SetFlush(nil)
		var wg sync.WaitGroup
		wg.Go(func() { assert.NoError(c, c.r.Close()) })
		var err error
		for p := make([]byte, 100); err == nil; {
			_, err = c.r.Read(p)
		}
		wg.Wait()
		require.True(c, errors.Is(err, bytebuf.ErrClosed) || errors.Is(err, io.EOF), err)
	default:
		if live(c.a.Stats()) > 0 { // it is in the middle of more than 64 KiB
			require.NoError(c, c.r.Close())
			break
		}
		c.r.StreamReader = nil
		runtime.GC()
		c.stir()
		c.check()
	}
	c.leave()
}

// hidden is a connection whose type says nothing about it.
type hidden struct {
	io.Reader
	io.Writer
}

func TestCarelessUse(t *testing.T) {
	needChunk(t, 4<<20)
	needSmallChunks(t)
	seeds := uint64(96)
	if testing.Short() || raceBuild || debugBuild {
		seeds = 32
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 2))
			capped := seed/4%2 == 1
			config := bytebuf.Config{ZeroOnRelease: random.IntN(4) == 0}
			if capped {
				config.MaxDirectBytes = chunk
			}
			client, server := socketPair(t, []string{"tcp", "tcp", "tcp", "tls"}[seed%4])
			end := []io.ReadWriter{server, struct{ net.Conn }{server}, hidden{server, server}, server}[seed%4]

			size := []int{200_000, 200_000, 100, 5000}[seed/8%4]
			var input []byte
			for range 4 {
				input = append(append(input, someText(random, 100_000)...), filler[:random.IntN(150_000)]...)
			}
			var echoed []byte
			var peer sync.WaitGroup
			peer.Go(func() { echoed, _ = io.ReadAll(client) })
			peer.Go(func() {
				_, _ = io.Copy(hidden{Writer: client}, cut(input, seed, 40_000))
				_ = client.(interface{ CloseWrite() error }).CloseWrite()
			})

			c := &careless{T: t, neighbours: neighbours{a: newPooled(t, config), random: random}, input: bytes.NewReader(input)}
			c.theirs = bufio.NewReaderSize(c.input, size)
			if c.r.StreamReader, c.w = c.a.NewReader(end), c.a.NewWriter(end); random.IntN(3) == 0 {
				c.r.StreamReader, c.w = c.a.NewReaderSize(end, size), c.a.NewWriterSize(end, size)
			}
			if c.r.SetMaxSize(size); random.IntN(3) > 0 {
				c.r.SetFlush(c.flush)
			}
			for c.step = range 150 {
				switch c.read(); random.IntN(12) {
				case 0:
					c.r.Trim()
					c.lent = nil
				case 1, 2:
					c.write(input[:random.IntN(1<<random.IntN(17))])
				case 3:
					if capped {
						c.fillCap()
					}
				}
				c.stir()
				c.check()
			}
			c.end()
			require.NoError(t, c.w.Flush())
			must(io.Copy(io.Discard, server))
			require.NoError(t, server.Close())
			peer.Wait()
			assert.True(t, bytes.Equal(c.sent, echoed), "the peer got what was written")
		})
	}
}
