package cache_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/examples/cache"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func Example() {
	const budget = 256 << 20
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: budget + budget/4})
	if err != nil {
		panic(err)
	}
	c := cache.New(a.DirectSlices(), budget)
	defer c.Clear()
	if err := c.Set("greeting", []byte("hello")); err != nil {
		fmt.Println("not cached:", err)
	}
	value, found := c.Get(nil, "greeting")
	fmt.Println(string(value), found)
	// Output: hello true
}

const limit = 64 << 20

// newCache fails the test if a value is not put back.
func newCache(t *testing.T, budget int) (*cache.Cache, *bytebuf.PooledAllocator) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: limit})
	require.NoError(t, err)
	c := cache.New(a.DirectSlices(), budget)
	t.Cleanup(func() {
		c.Clear()
		assert.NoError(t, a.Close())
	})
	return c, a
}

var content = bytes.Repeat([]byte("0123456789"), 10_000)

// valueOf returns a value that depends on its key.
func valueOf(key, size int) []byte { return content[key%10:][:size] }

func TestTheOldestIsEvicted(t *testing.T) {
	c, _ := newCache(t, 1<<20)
	require.NoError(t, c.Set("used", nil))
	require.NoError(t, c.Set("unused", nil))
	for key := range 50_000 {
		require.NoError(t, c.Set(strconv.Itoa(key), valueOf(key, 100)))
		_, found := c.Get(nil, "used")
		require.True(t, found)
	}
	_, found := c.Get(nil, "unused")
	assert.False(t, found)
	_, size := c.Size()
	assert.InDelta(t, 1<<20-5000, size, 5000)

	require.ErrorIs(t, c.Set("used", content), cache.ErrTooLarge)
	_, found = c.Get(nil, "used")
	assert.False(t, found, "a stale value is not served")
}

func TestSizesShiftUnderTheCap(t *testing.T) {
	c, _ := newCache(t, limit*4/5)
	for phase, sizes := range [][2]int{{64, 1024}, {2048, 32 << 10}, {256, 2048}} {
		var wg sync.WaitGroup
		for seed := range uint64(2) {
			wg.Go(func() {
				r := rand.New(rand.NewPCG(seed, uint64(phase)))
				keys, got := rand.NewZipf(r, 1.01, 1000, 2_000_000), []byte(nil)
				for written := 0; written < limit; {
					key, found := int(keys.Uint64()), false
					if got, found = c.Get(got[:0], strconv.Itoa(key)); found {
						assert.True(t, bytes.Equal(valueOf(key, len(got)), got))
						continue
					}
					size := sizes[0] + r.IntN(sizes[1]-sizes[0])
					if written += size; c.Set(strconv.Itoa(key), valueOf(key, size)) != nil {
						written += size // a few may be refused
					}
				}
			})
		}
		wg.Wait()
		_, size := c.Size()
		assert.Greater(t, size, limit*7/10, "phase %d", phase)
	}
}

func TestARefusalEvictsLittle(t *testing.T) {
	c, a := newCache(t, 2*limit) // so that only the cap stops it
	for key := 0; a.Usage().Direct.Refusals == 0; {
		for range 1000 {
			key++
			_ = c.Set(strconv.Itoa(key), valueOf(key, 200))
		}
	}
	before, _ := c.Size()
	tries := 1
	for c.Set("another size"+strconv.Itoa(tries), valueOf(0, 300)) != nil {
		tries++
	}
	after, _ := c.Size()
	assert.Less(t, before-after, before/100, "in %d tries", tries)
}
