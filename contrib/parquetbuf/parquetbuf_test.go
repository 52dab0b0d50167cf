package parquetbuf_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/iotest"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/parquetbuf"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type row struct {
	ID      int64
	Payload []byte
}

const payloadSize = 1016

func someRows(n int) []row {
	random, rows := rand.NewChaCha8([32]byte{}), make([]row, n)
	for i := range rows {
		rows[i] = row{int64(i), make([]byte, payloadSize)}
		_, _ = random.Read(rows[i].Payload)
	}
	return rows
}

func live(a *bytebuf.PooledAllocator) int64 { return a.Stats().Direct.LiveBytes }

func TestRoundTrip(t *testing.T) {
	a, rows, file := bytebuf.NewTestAllocator(t), someRows(5000), new(bytes.Buffer)
	w := parquet.NewGenericWriter[row](file, parquet.ColumnPageBuffers(parquetbuf.New(a)),
		parquet.MaxRowsPerRowGroup(3000), parquet.BloomFilters(parquet.SplitBlockFilter(10, "Payload")))
	_, err := w.Write(rows)
	require.NoError(t, err)
	assert.Greater(t, live(a), int64(1<<20))
	require.NoError(t, w.Close())
	assert.Zero(t, live(a))

	got, err := parquet.Read[row](bytes.NewReader(file.Bytes()), int64(file.Len()))
	require.NoError(t, err)
	assert.Equal(t, rows, got)
}

var errFull = errors.New("the disk is full")

type sink struct{ room int }

func (s *sink) Write(p []byte) (int, error) {
	if s.room -= len(p); s.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

func TestFailingSinkLeaksNothing(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, room := range []int{0, 100, 1 << 20} {
		w := parquet.NewGenericWriter[row](&sink{room}, parquet.ColumnPageBuffers(parquetbuf.New(a)), parquet.WriteBufferSize(0))
		_, err := w.Write(someRows(2000))
		require.ErrorIs(t, errors.Join(err, w.Close()), errFull)
		require.Eventually(t, func() bool { runtime.GC(); return live(a) == 0 }, time.Minute, time.Millisecond)
	}
}

func TestTheCapIsAnError(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	w := parquet.NewGenericWriter[row](io.Discard, parquet.ColumnPageBuffers(parquetbuf.New(a)))
	_, err = w.Write(someRows(20_000))
	require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
	w.Reset(io.Discard)
	assert.NoError(t, a.Close())
}

func TestBufferIsAFile(t *testing.T) {
	pool := parquetbuf.New(bytebuf.NewTestAllocator(t))
	for _, size := range []int{300_000, 9000} { // the second gets dirty memory
		b, want := pool.GetBuffer(), make([]byte, size)
		for _, at := range []int{size / 2, 10, size / 4} {
			p := bytes.Repeat([]byte{byte(at)}, size/2)[:min(size/2, 10*at)]
			copy(want[at:], p)
			_, err := b.Seek(int64(at), io.SeekStart)
			require.NoError(t, err)
			_, err = b.Write(p)
			require.NoError(t, err)
		}
		_, err := b.Seek(-1, io.SeekStart)
		require.ErrorIs(t, err, bytebuf.ErrOutOfRange)
		_, err = b.Seek(0, io.SeekStart)
		require.NoError(t, err)
		require.NoError(t, iotest.TestReader(b, want))
		pool.PutBuffer(b)
		pool.PutBuffer(b)
		_, err = b.Write(want)
		require.ErrorIs(t, err, bytebuf.ErrClosed)
	}
}
