package statsvar_test

import (
	"encoding/json"
	"expvar"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/adapters/statsvar"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var vars = expvar.NewMap("test")

func TestServedByExpvar(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	vars.Set("bytebuf", statsvar.New(a))
	b, err := a.DirectBuffer(1000)
	require.NoError(t, err)
	defer b.Release()

	w := httptest.NewRecorder()
	expvar.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/debug/vars", nil))
	var got struct {
		Test struct{ Bytebuf bytebuf.Stats }
	}
	require.NoError(t, json.Unmarshal(w.Body.Bytes(), &got))
	want := bytebuf.Stats{Direct: bytebuf.MemoryStats{LiveBuffers: 1, LiveBytes: 1024, ReservedBytes: bytebuf.ChunkSize}}
	assert.Equal(t, want, got.Test.Bytebuf)
}
