package suite

import (
	"bytes"
	"io"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// beyondAChunk is a size that is huge in a pooled buffer, and large in an unpooled one.
const beyondAChunk = 20 << 20

func TestSmallStepsSeldomCopy(t *testing.T) {
	needSmallChunks(t)
	for _, c := range []bytebuf.Config{{}, {MaxHeapBytes: 1 << 30, MaxDirectBytes: 1 << 30}} {
		a := newAllocators(t, c)
		count := func(step func(n int) *byte) (moves int) {
			last := step(beyondAChunk)
			for i := range 200 {
				if start := step(beyondAChunk + 8*(i+1)); start != last {
					moves, last = moves+1, start
				}
			}
			return moves
		}
		for _, k := range eight {
			b := must(k.alloc(a, beyondAChunk))
			must(b.WriteString("kept"))
			assert.LessOrEqual(t, count(func(n int) *byte {
				require.NoError(t, b.SetCapacity(n))
				require.Equal(t, n, b.Capacity())
				return &b.Bytes()[0]
			}), 1, k.name)
			assert.Equal(t, "kept", string(b.Bytes()))
			if !k.pooled {
				assert.Zero(t, b.GetUint64(b.Capacity()-8), "an unpooled buffer's memory is zero")
			}
			b.Release()
		}
		for _, p := range bothSlicePools(a.pooled) {
			var s []byte
			assert.LessOrEqual(t, count(func(n int) *byte { s = must(p.Resize(s, n)); return &s[0] }), 1)
			p.Put(s)
		}
	}
}

func TestAHugeBufferAppendsItsOwnBytes(t *testing.T) {
	needSmallChunks(t)
	for name, appendOwn := range map[string]func(b direct, p []byte) error{
		"Write":    func(b direct, p []byte) error { return second(b.Write(p)) },
		"ReadFrom": func(b direct, p []byte) error { return second(b.ReadFrom(io.MultiReader(bytes.NewReader(p)))) },
		"ReadSome": func(b direct, p []byte) error { return second(b.ReadSome(bytes.NewReader(p), len(p))) },
		"WriteFrom": func(b direct, p []byte) error {
			wrapped := must(bytebuf.Wrap(p))
			defer wrapped.Release()
			return b.WriteFrom(wrapped, len(p))
		},
		"a view": func(b direct, p []byte) error {
			v := b.RetainedSlice(3, len(p))
			defer v.Release()
			require.NoError(t, b.EnsureWritable(len(p)))
			return second(b.Write(v.Bytes()))
		},
	} {
		b := must(newPooled(t, bytebuf.Config{ZeroOnRelease: true}).DirectBuffer(beyondAChunk))
		must(b.WriteString("---first"))
		require.NoError(t, b.WriteZero(beyondAChunk-8))
		for range 2 {
			require.NoError(t, b.SetIndex(0, b.Capacity()))
			require.NoError(t, appendOwn(b, b.Bytes()[3:8]), name)
			assert.Equal(t, "---first first", string(b.Bytes()[:8])+" "+string(b.Bytes()[b.WriterIndex()-5:]), name)
		}
		b.Release()
	}
}

func TestBytesCanBeReadJustAfterGrowth(t *testing.T) {
	needSmallChunks(t)
	b := must(newPooled(t, bytebuf.Config{}).DirectBuffer(beyondAChunk))
	for range 5 {
		require.NoError(t, b.SetIndex(0, b.Capacity()))
		stale := b.Bytes()
		require.NoError(t, b.WriteByte(1))
		assert.Len(t, string(stale[len(stale)-100:]), 100) //bytebuf:ignore on purpose
	}
	b.Release()
}

// The race detector reports a tail that is copied from a slot which another goroutine has taken.
func TestAppendingOwnBytesComesBeforeTheOldSlotIsReused(t *testing.T) {
	for _, c := range []bytebuf.Config{{}, {ZeroOnRelease: true}} {
		a := newPooled(t, c)
		var wg sync.WaitGroup
		for stamp := range byte(4) {
			wg.Go(func() {
				for range 300 {
					b := must(a.HeapBuffer(64))
					for must(b.Write([]byte{1 + stamp})); b.WriterIndex() < 32<<10; runtime.Gosched() {
						must(b.Write(b.Bytes()))
					}
					assert.True(t, allAre(b.Bytes(), 1+stamp))
					b.Release()
				}
			})
		}
		wg.Wait()
	}
}
