// A debug build keeps freed slots in quarantine, where compaction cannot use them.

//go:build !bytebuf_debug

package cache_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDeletingGivesMemoryBack(t *testing.T) {
	c, a := newCache(t, limit*4/5)
	const keys = 100_000
	for key := range keys {
		require.NoError(t, c.Set(strconv.Itoa(key), valueOf(key, 384)))
	}
	order := rand.New(rand.NewPCG(1, 1)).Perm(keys)
	for _, key := range order[keys/4:] {
		c.Delete(strconv.Itoa(key))
	}
	a.Trim()
	u := a.Usage().Direct
	assert.Less(t, u.ResidentBytes, u.LiveBytes*3/2)
	for _, key := range order[:keys/4] {
		got, _ := c.Get(nil, strconv.Itoa(key))
		require.Equal(t, valueOf(key, 384), got)
	}
}
