//go:build !race && !bytebuf_debug && !asan

package main

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestGetDoesNotAllocate(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{})
	require.NoError(t, err)
	c := dial(t, start(t, a))
	for _, value := range []string{"small", long} {
		c.send(array("SET", "k", value))
		c.expect("+OK\r\n")
		get, reply := []byte(array("GET", "k")), make([]byte, len(bulk(value)))
		allocs := testing.AllocsPerRun(1000, func() {
			_, _ = c.Write(get)
			_, _ = io.ReadFull(c.TCPConn, reply)
		})
		assert.Equal(t, bulk(value), string(reply))
		assert.Zero(t, allocs)
	}
}
