package statsvar_test

import (
	"encoding/json"
	"expvar"
	"net/http"
	"net/http/httptest"
	"reflect"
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

func TestEveryFieldOfUsageIsShown(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	var now, earlier struct{ Heap, Direct map[string]int64 }
	require.NoError(t, json.Unmarshal([]byte(statsvar.New(a).String()), &now))
	require.NoError(t, json.Unmarshal([]byte(statsvar.New(struct{ statsvar.Allocator }{a}).String()), &earlier))
	for field := range reflect.TypeFor[bytebuf.MemoryUsage]().Fields() {
		assert.Contains(t, now.Direct, field.Name)
		if _, inStats := reflect.TypeFor[bytebuf.MemoryStats]().FieldByName(field.Name); inStats {
			assert.Contains(t, earlier.Heap, field.Name)
		}
	}
}
