package bufio_test

import (
	"archive/zip"
	std "bufio"
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/adapters/bufio"
)

// onlyWrite hides the other methods of a writer.
type onlyWrite struct{ io.Writer }

func wrapping(size int, use func(*std.Writer)) func(io.Writer) {
	return func(w io.Writer) {
		wrapper := std.NewWriterSize(w, size)
		use(wrapper)
		_ = wrapper.Flush()
	}
}

func TestALibrarysFlushReachesTheDestination(t *testing.T) {
	long := strings.Repeat("0123456789", 500)
	scratch := []byte(long)
	for name, library := range map[string]func(io.Writer){
		"csv": func(w io.Writer) {
			c := csv.NewWriter(w)
			for range 1000 {
				_ = c.Write([]string{"abcd", "123"})
			}
			c.Flush()
		},
		"zip": func(w io.Writer) {
			z := zip.NewWriter(w)
			f, _ := z.CreateHeader(&zip.FileHeader{Name: "stored"})
			_, _ = f.Write(scratch)
			_ = z.Close()
		},
		"xml":            func(w io.Writer) { _ = xml.NewEncoder(w).Encode(long) },
		"one byte":       wrapping(4096, func(w *std.Writer) { _ = w.WriteByte('x') }),
		"a larger size":  wrapping(6000, func(w *std.Writer) { _, _ = w.Write(scratch) }),
		"a long write":   wrapping(4096, func(w *std.Writer) { _, _ = w.Write(scratch) }),
		"a long string":  wrapping(4096, func(w *std.Writer) { _, _ = w.WriteString(long) }),
		"ReadFrom":       wrapping(4096, func(w *std.Writer) { _, _ = w.ReadFrom(strings.NewReader("short")) }),
		"a slow source":  wrapping(4096, func(w *std.Writer) { _, _ = w.ReadFrom(iotest.OneByteReader(strings.NewReader(long))) }),
		"nothing copied": wrapping(4096, func(w *std.Writer) { _, _ = w.ReadFrom(strings.NewReader("")) }),
	} {
		for _, size := range []int{4096, 8192, 64 << 10} {
			for _, first := range [][]byte{nil, scratch[:10], scratch[:4000]} {
				var want, got, nested bytes.Buffer
				standard := std.NewWriterSize(onlyWrite{&want}, size)
				for _, w := range []io.Writer{
					standard,
					bufio.NewWriterSize(onlyWrite{&got}, size),
					bufio.NewWriterSize(std.NewWriterSize(onlyWrite{&nested}, size), size),
				} {
					_, _ = w.Write(first)
					library(w)
				}
				if standard.Buffered() == 0 {
					assert.Equal(t, want.String(), got.String(), "%s, size %d, after %d bytes", name, size, len(first))
					assert.Equal(t, want.String(), nested.String(), "%s, size %d, after %d bytes", name, size, len(first))
				}
			}
		}
	}
}

func TestAWrapperLearnsOfAFailedFlush(t *testing.T) {
	r, w := io.Pipe()
	failure := errors.New("failure")
	r.CloseWithError(failure)
	c := csv.NewWriter(bufio.NewWriter(w))
	require.NoError(t, c.Write([]string{"a"}))
	c.Flush()
	assert.ErrorIs(t, c.Error(), failure)
}

func TestOrdinaryWritesStayBuffered(t *testing.T) {
	var out bytes.Buffer
	w := bufio.NewWriterSize(onlyWrite{&out}, 64<<10) //bytebuf:ignore on purpose
	for _, size := range []int{4096, 5000, 1 << 20} {
		scratch := make([]byte, size)
		for _, n := range []int{1, 100, 4096, min(size, 5000)} {
			_, _ = w.Write(scratch[:n])
		}
	}
	_, _ = w.WriteString(strings.Repeat("x", 5000))
	_, _ = w.ReadFrom(strings.NewReader("x"))
	assert.Zero(t, out.Len())
}

func TestAWrapperAtTheAddressOfAnOldScratchSliceIsFound(t *testing.T) {
	var out bytes.Buffer
	w := bufio.NewWriter(&out)
	for range 50 {
		for range 20 {
			_, _ = w.Write(make([]byte, 1, 4096))
		}
		runtime.GC()
		for range 20 {
			wrapping(4096, func(w *std.Writer) { _ = w.WriteByte('x') })(w)
			require.Zero(t, w.Buffered())
		}
	}
}

func TestAWriterKeepsNoScratchSliceAlive(t *testing.T) {
	w := bufio.NewWriter(io.Discard) //bytebuf:ignore on purpose
	for range 2 {
		scratch := make([]byte, 1<<20)
		_, _ = w.Write(scratch[:10:4096])
		gone := weak.Make(&scratch[0])
		require.Eventually(t, func() bool { runtime.GC(); return gone.Value() == nil }, time.Minute, time.Millisecond)
	}
	assert.Equal(t, 20, w.Buffered())
}
