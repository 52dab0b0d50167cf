package suite

import (
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Bit i of sides puts step i in a bubble of its own.
func TestEachStepOnEitherSideOfABubble(t *testing.T) {
	needSmallChunks(t)
	for sides := range 1 << 4 {
		var a *bytebuf.PooledAllocator
		var c *bytebuf.Cache
		var b bytebuf.PooledDirectByteBuf
		var r recorder
		for i, step := range []func(){
			func() { a = bytebuf.NewTestAllocator(&r); c = a.NewCache() },
			func() { must(a.DirectBuffer(64)).Release(); b = must(c.DirectBuffer(64)) },
			func() { b.ReleaseTo(c); c.Close() },
			func() { r.cleanup() },
		} {
			if sides>>i&1 == 0 {
				step()
			} else {
				synctest.Test(t, func(*testing.T) { step() })
			}
		}
		assert.Empty(t, r.errors)
		require.ErrorIs(t, second(a.DirectBuffer(1)), bytebuf.ErrClosed)
	}
}

func TestAllocatorFromABubbleIsCollected(t *testing.T) {
	needSmallChunks(t)
	var chunk weak.Pointer[byte]
	synctest.Test(t, func(*testing.T) {
		b := must(must(bytebuf.NewPooledAllocator(bytebuf.Config{})).HeapBuffer(64))
		chunk = weak.Make(&must(b.Reserve(1))[0])
		b.Release()
	})
	eventually(t, "its chunk", func() bool { return chunk.Value() == nil })
}

func TestMemoryUsedInABubbleGoesBack(t *testing.T) {
	for _, alsoOutside := range []bool{false, true} {
		a := newPooled(t, bytebuf.Config{IdleTimeout: 20 * time.Millisecond})
		synctest.Test(t, func(*testing.T) { must(a.DirectBuffer(64)).Release() })
		if alsoOutside {
			must(a.DirectBuffer(64)).Release()
		}
		require.Eventually(t, func() bool { return reserved(a) == 0 }, time.Minute, time.Millisecond)
	}
}

func TestIdleTimeoutFollowsABubblesClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newPooled(t, bytebuf.Config{IdleTimeout: time.Hour})
		must(a.DirectBuffer(64)).Release()
		time.Sleep(59 * time.Minute)
		assert.Positive(t, reserved(a))
		time.Sleep(2 * time.Hour)
		assert.Zero(t, reserved(a))
	})
}
