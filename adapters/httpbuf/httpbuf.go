// Package httpbuf lends pooled slices to an [httputil.ReverseProxy].
package httpbuf

import (
	"fmt"
	"math"
	"net/http/httputil"

	"github.com/bufsmith/bufsmith/core"
)

// A SlicePool is what HeapSlices or DirectSlices returns, in any generated package.
type SlicePool interface {
	Get(n int) ([]byte, error)
	Put(s []byte)
}

// New returns a pool of buffers of the given size; the proxy's own are 32 KiB.
//
// The interface cannot report an error. When the allocator is at its cap or closed, Get
// returns nil, and the proxy then makes a buffer for that one response.
func New(slices SlicePool, size int) (httputil.BufferPool, error) {
	if size < 1 || size > math.MaxInt32 {
		return nil, fmt.Errorf("%w: the buffer size is %d; it must be 1 to %d", core.ErrOutOfRange, size, math.MaxInt32)
	}
	return pool{slices, size}, nil
}

type pool struct {
	slices SlicePool
	size   int
}

func (p pool) Get() []byte {
	s, err := p.slices.Get(p.size)
	if err != nil {
		return nil
	}
	return s
}

func (p pool) Put(s []byte) { p.slices.Put(s) }
