package leaky

import (
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/adapters/httpbuf"
	"github.com/bufsmith/bufsmith/adapters/statsvar"
	"github.com/bufsmith/bufsmith/debugpage"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestLeak(t *testing.T) {
	require.NoError(t, Leak(bytebuf.NewTestAllocator(t)))
	writeProfile(t, "live.prof")
}

func TestAdapters(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	pool, err := httpbuf.New(a.HeapSlices(), 1024)
	require.NoError(t, err)
	defer pool.Put(pool.Get())
	require.Contains(t, statsvar.New(a).String(), `"LiveBytes":1024`)
	w := httptest.NewRecorder()
	debugpage.Handler(a).ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	require.Contains(t, w.Body.String(), "of 8 MiB used")
}
