package httpbuf_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/adapters/httpbuf"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// proxyTraffic sends responses of different content through a proxy at once, and checks them.
func proxyTraffic(t *testing.T, slices httpbuf.SlicePool) {
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat(r.URL.Path, 100_000))
	}))
	defer backend.Close()
	target, err := url.Parse(backend.URL)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.BufferPool, err = httpbuf.New(slices, 32<<10)
	require.NoError(t, err)
	front := httptest.NewServer(proxy)
	defer front.Close()
	client := front.Client()
	client.Timeout = time.Minute

	var wg sync.WaitGroup
	for _, path := range strings.Fields("/a /bb /c /dd /e /ff /g /hh") {
		wg.Go(func() {
			resp, err := client.Get(front.URL + path)
			if !assert.NoError(t, err) {
				return
			}
			body, err := io.ReadAll(resp.Body)
			assert.NoError(t, err)
			assert.NoError(t, resp.Body.Close())
			assert.Zero(t, strings.Compare(strings.Repeat(path, 100_000), string(body)), path)
		})
	}
	wg.Wait()
}

func TestReverseProxy(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	proxyTraffic(t, a.DirectSlices())
	assert.Positive(t, a.Stats().Direct.Arenas[0].Normal.Allocations)
}

func TestReverseProxyAtTheCap(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxHeapBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	hog, err := a.HeapBuffer(bytebuf.ChunkSize)
	require.NoError(t, err)
	proxyTraffic(t, a.HeapSlices())
	hog.Release()
	assert.NoError(t, a.Close())
}

func TestBadSize(t *testing.T) {
	_, err := httpbuf.New(bytebuf.Default().HeapSlices(), 0)
	assert.ErrorIs(t, err, bytebuf.ErrOutOfRange)
}

func TestLeakNamesTheCaller(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	pool, err := httpbuf.New(a.HeapSlices(), 64)
	require.NoError(t, err)
	defer pool.Put(pool.Get())
	assert.Contains(t, a.Unreleased()[0].Site, "httpbuf_test.go:")
}
