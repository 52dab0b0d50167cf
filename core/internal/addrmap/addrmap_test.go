package addrmap

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAgainstAMap(t *testing.T) {
	var m Map[int]
	r, twin := rand.New(rand.NewPCG(1, 1)), make(map[uintptr]*int)
	for i := range 200_000 {
		key := uintptr(1+r.IntN(10_000)) * 16
		if want := twin[key]; m.Get(key) != want {
			require.Fail(t, "wrong value", "step %d", i)
		} else if want == nil {
			twin[key] = &i
			m.Put(key, &i)
		} else {
			delete(twin, key)
			m.Delete(key)
		}
	}
	for key, want := range twin {
		require.Same(t, want, m.Guess(key))
		m.Delete(key)
		m.Shrink()
	}
	for i := range m.shards {
		assert.Len(t, *m.shards[i].table.Load(), minSize)
	}
}
