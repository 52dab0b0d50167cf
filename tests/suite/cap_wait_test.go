package suite

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const chunk = bytebuf.ChunkSize

func oneChunk(t *testing.T) *bytebuf.PooledAllocator {
	needSmallChunks(t)
	needChunk(t, 1<<20)
	return newPooled(t, bytebuf.Config{MaxDirectBytes: chunk, MaxHeapBytes: chunk, IdleTimeout: -1})
}

func awaitWaiters(t *testing.T, a *bytebuf.PooledAllocator, n int64) {
	t.Helper()
	assert.Eventually(t, func() bool { s := a.Stats(); return s.Heap.Waiters+s.Direct.Waiters == n }, time.Minute, time.Millisecond)
}

// soon is a context for waits that should end by themselves.
func soon(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func TestWaitersAreServedInOrder(t *testing.T) {
	a := oneChunk(t)
	held, served := must(a.DirectBuffer(chunk/2)), make(chan int, 4)
	var wg sync.WaitGroup
	for i, size := range []int{chunk, 16, chunk, 16} { // the small ones would fit now
		wg.Go(func() {
			b := must(a.DirectBufferContext(soon(t), size))
			served <- i
			b.Release()
		})
		awaitWaiters(t, a, int64(i+1))
	}
	must(a.DirectBuffer(16)).Release() // a plain call does not wait
	assert.Empty(t, served)
	held.Release()
	wg.Wait()
	assert.Equal(t, []int{0, 1, 2, 3}, []int{<-served, <-served, <-served, <-served})
	assert.Zero(t, a.Stats().Direct.Refusals)
}

func TestEveryKindOfReleaseWakes(t *testing.T) {
	a := oneChunk(t)
	cache, slices := a.NewCache(), a.HeapSlices()
	defer cache.Close()
	queue, w := a.CompositeBuffer(), a.NewWriter(io.Discard)
	defer queue.Release()
	for name, hold := range map[string]func() (release func()){
		"Release":   func() func() { b := must(a.HeapBuffer(64)); return func() { b.Release() } },
		"Unsafe":    func() func() { b := must(a.UnsafeHeapBuffer(64)); return func() { b.Release() } },
		"ReleaseTo": func() func() { b := must(cache.HeapBuffer(64)); return func() { b.ReleaseTo(cache) } },
		"Put":       func() func() { p := must(slices.Get(64)); return func() { slices.Put(p) } },
		"view": func() func() {
			b := must(a.HeapBuffer(64))
			defer b.Release()
			view := b.RetainedDuplicate()
			return func() { view.Release() }
		},
		"a composite's own part": func() func() {
			c := a.CompositeBuffer()
			require.NoError(t, c.WriteByte(1))
			return func() { c.Release() }
		},
		"DiscardReadParts": func() func() {
			must(queue.Write(make([]byte, 64)))
			require.NoError(t, queue.Skip(64))
			return queue.DiscardReadParts
		},
		"Flush": func() func() {
			b := must(a.HeapBuffer(4096))
			require.NoError(t, b.WriteZero(4096))
			require.NoError(t, b.AppendToStream(w))
			return func() { require.NoError(t, w.Flush()) }
		},
	} {
		for range 2000 { // so that the caches are in full use
			hold()()
		}
		release, done := hold(), make(chan error)
		go func() {
			p, err := slices.GetContext(soon(t), chunk)
			slices.Put(p)
			done <- err
		}()
		awaitWaiters(t, a, 1)
		release()
		require.NoError(t, <-done, name)
	}
}

func TestWaitsEnd(t *testing.T) {
	a := oneChunk(t)
	synctest.Test(t, func(t *testing.T) {
		held := must(a.UnsafeDirectBufferContext(t.Context(), chunk))
		defer held.Release()
		require.ErrorIs(t, second(a.DirectBufferContext(t.Context(), chunk+1)), bytebuf.ErrOutOfMemory)
		require.ErrorIs(t, second(a.HeapBufferContext(t.Context(), -1)), bytebuf.ErrOutOfRange)
		assert.EqualValues(t, 1, a.Stats().Direct.Refusals)

		done := make(chan error)
		for range 2 {
			go func() { done <- second(a.DirectBufferContext(t.Context(), 1)) }()
		}
		require.Equal(t, context.DeadlineExceeded, second(a.DirectBufferContext(soon(t), 1)))
		require.ErrorIs(t, a.Close(), bytebuf.ErrInUse)
		require.ErrorIs(t, <-done, bytebuf.ErrClosed)
		require.ErrorIs(t, <-done, bytebuf.ErrClosed)
		assert.Zero(t, a.Stats().Direct.Waiters)
	})
}

func TestPlainCallsCannotStarveAWaiter(t *testing.T) {
	a := oneChunk(t)
	held, done := must(a.DirectBuffer(chunk/4)), make(chan bool)
	go func() { done <- must(a.DirectBufferContext(soon(t), chunk)).Release() }()
	awaitWaiters(t, a, 1)
	for turns := 0; ; turns++ { // each takes the next before it gives up the last
		next, err := a.DirectBuffer(chunk / 4)
		if held.Release(); err != nil {
			require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
			break
		}
		held = next
		require.Less(t, turns, 10)
	}
	assert.True(t, <-done)
}

func TestNoWakeUpIsLost(t *testing.T) {
	a := oneChunk(t)
	calls := 400
	if raceBuild || debugBuild {
		calls = 50
	}
	var wg sync.WaitGroup
	for seed := range uint64(8) {
		wg.Go(func() {
			r, ctx := rand.New(rand.NewPCG(seed, 0)), soon(t)
			for range calls {
				b, err := a.DirectBufferContext(ctx, chunk>>r.IntN(12))
				if !assert.NoError(t, err) {
					return
				}
				b.Release()
			}
		})
	}
	wg.Wait()
}

func TestReaderWaitsForMemory(t *testing.T) {
	a := oneChunk(t)
	held, input := must(a.DirectBuffer(chunk)), bytes.Repeat([]byte("0123456789"), 30_000)
	r := a.NewReader(bytes.NewReader(input))
	ctx, cancel := context.WithCancel(t.Context())
	r.SetContext(ctx)
	go func() { awaitWaiters(t, a, 1); cancel() }()
	require.ErrorIs(t, second(r.Next(len(input))), context.Canceled)

	r.SetContext(soon(t))
	go func() { awaitWaiters(t, a, 1); held.Release() }()
	assert.Equal(t, input, must(r.Next(len(input))))
	require.NoError(t, r.Close())
}

func TestTryPut(t *testing.T) {
	pool := bytebuf.NewTestAllocator(t).DirectSlices()
	p := must(pool.Get(100))
	assert.Equal(t, []bool{false, false, true, true, false}, []bool{pool.TryPut(make([]byte, 9)), pool.TryPut(p[1:]), pool.TryPut(nil), pool.TryPut(p), pool.TryPut(p)})
}

func TestSizeProfile(t *testing.T) {
	a := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakDisabled})
	const rounds = 100_000
	for range rounds {
		must(a.HeapBuffer(1000)).Release()
		must(a.DirectBuffer(1000)).Release()
		must(a.DirectBuffer(333)).Release()
	}
	var text strings.Builder
	require.NoError(t, a.WriteSizeProfile(&text))
	var small, large int
	must(fmt.Sscanf(text.String(), "333\t%d\n1000\t%d\n", &small, &large))
	assert.InEpsilon(t, rounds, small, 0.25)
	assert.InEpsilon(t, 2*rounds, large, 0.25)
	require.ErrorIs(t, a.WriteSizeProfile(new(quota)), errBroken)
}
