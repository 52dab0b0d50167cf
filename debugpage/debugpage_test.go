package debugpage

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func fetch(a Allocator, method, target, accept string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, target, nil)
	r.Header.Set("Accept", accept)
	Handler(a).ServeHTTP(w, r)
	return w
}

func TestPage(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, size := range []int{1024, 1 << 20} {
		b, err := a.DirectBuffer(size)
		require.NoError(t, err)
		defer b.Release()
		_, err = b.WriteString("a secret")
		require.NoError(t, err)
		b.Touch("<script>alert(1)</script>")
	}

	html := fetch(a, http.MethodGet, "/any/path", "text/html").Body.String()
	for _, want := range []string{
		"<td>2<td>1 MiB<td>0 B<td>0 B<td>16 MiB", "qInit <b>1</b>", "subpages of 1 KiB slots", "runs of 1 MiB", "debugpage_test.go:", "&lt;script&gt;",
	} {
		assert.Contains(t, html, want)
	}
	assert.Contains(t, html, `href="?format=sizes"`)
	assert.Contains(t, html, "<th>Waiters<th>Refusals")
	assert.Equal(t, "1024\t1\n1048576\t1\n", fetch(a, http.MethodGet, "/?format=sizes", "").Body.String())
	assert.NotRegexp(t, `<script|a secret|https?://|ZgotmplZ`, html)

	for target, accept := range map[string]string{"/?format=json": "", "/": "application/json"} {
		w := fetch(a, http.MethodGet, target, accept)
		var got Snapshot
		require.NoError(t, json.Unmarshal(w.Body.Bytes(), &got))
		assert.Equal(t, Snapshot{a.MemoryMap(), a.Unreleased()}, got)
		assert.Equal(t, "application/json", w.Header().Get("Content-Type"))
	}
}

func TestThePageDoesNotClaimThatNoSliceHasLeaked(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	p, err := a.DirectSlices().Get(8)
	require.NoError(t, err)
	defer a.DirectSlices().Put(p)
	assert.Contains(t, fetch(a, http.MethodGet, "/", "").Body.String(), `<tr><td>unknown<td>1<td class="text">slice<`)
}

func TestUnpooledAllocatorAndBadRequests(t *testing.T) {
	a, err := bytebuf.NewUnpooledAllocator(bytebuf.Config{})
	require.NoError(t, err)
	assert.Contains(t, fetch(a, http.MethodGet, "/", "").Body.String(), "None.")
	assert.Equal(t, http.StatusNotFound, fetch(a, http.MethodGet, "/?format=sizes", "").Code)
	assert.Equal(t, http.StatusBadRequest, fetch(a, http.MethodGet, "/?format=xml", "").Code)
	assert.Equal(t, http.StatusMethodNotAllowed, fetch(a, http.MethodPost, "/", "").Code)
}

func TestDrawWrapsRunsIntoRows(t *testing.T) {
	d := draw(core.ChunkStats{Runs: []core.RunStats{
		{Pages: 1, SlotSize: 16, Subpage: true}, {Pages: 1, SlotSize: 16, Subpage: true}, {Pages: 4, SlotSize: 32768}, {Pages: 2, Resident: true},
	}})
	assert.Equal(t, drawing{Columns: 4, Rows: 2, Bars: []bar{
		{0, 0, 2, "subpage", "subpages of 16 B slots"},
		{2, 0, 2, "run", "runs of 32 KiB"},
		{0, 1, 2, "run", "runs of 32 KiB"},
		{2, 1, 2, "recent", "free, recently used"},
	}}, d)
}

// numbered is an allocator in which each field of Usage has another value.
type numbered struct{ *bytebuf.PooledAllocator }

func (numbered) Usage() (u bytebuf.Usage) {
	for i, fields := 0, reflect.ValueOf(&u.Heap).Elem(); i < fields.NumField(); i++ {
		fields.Field(i).SetInt(int64(900 + i))
	}
	return u
}

func TestEveryFieldOfUsageIsShown(t *testing.T) {
	w := httptest.NewRecorder()
	Handler(numbered{bytebuf.NewTestAllocator(t)}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	for field := range reflect.TypeFor[bytebuf.MemoryUsage]().Fields() {
		assert.Contains(t, w.Body.String(), fmt.Sprint("<td>", 900+field.Index[0]), field.Name)
	}
}
