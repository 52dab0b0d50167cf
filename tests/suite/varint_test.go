package suite

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// everyLength returns the least, the greatest and a random value of each number of bits.
func everyLength() []uint64 {
	values, random := []uint64{0}, rand.New(rand.NewPCG(1, 1))
	for bit := range 64 {
		least := uint64(1) << bit
		values = append(values, least, least|(least-1), least|random.Uint64N(least))
	}
	return values
}

func TestVarintsAtTheEndOfTheCapacity(t *testing.T) {
	for _, k := range allKinds {
		for _, v := range everyLength() {
			wire := binary.AppendUvarint([]byte{7}, v)
			for _, spare := range []int{0, 1, 7, 9, 12} {
				size := len(wire) + spare
				b := must(k.alloc(shared, size))
				must(b.WriteString(strings.Repeat("\xee", size)))
				require.NoError(t, b.SetWriterIndex(1))
				b.SetByte(0, 7)
				require.NoError(t, b.WriteUvarint(v))
				require.Equal(t, len(wire), b.WriterIndex())

				require.NoError(t, b.SetIndex(1, size))
				all := make([]byte, size)
				b.GetBytes(0, all)
				require.Equal(t, string(wire)+strings.Repeat("\xee", spare), string(all), "%s wrote %#x", k.name, v)
				require.Equal(t, []uint64{v, uint64(len(wire))}, []uint64{must(b.ReadUvarint()), uint64(b.ReaderIndex())}, k.name)

				require.NoError(t, b.SetIndex(1, len(wire)-1))
				require.ErrorIs(t, second(b.ReadUvarint()), io.ErrUnexpectedEOF, "the byte beyond the writer index does not count")
				b.Release()
			}
		}
	}
}

// Only the race detector can be sure to see a store that puts back what was there.
func TestVarintDoesNotTouchAViewBeyondIt(t *testing.T) {
	b := must(shared.pooled.HeapBuffer(64))
	defer b.Release()
	view := b.RetainedSlice(3, 8)
	defer view.Release()
	var wg sync.WaitGroup
	wg.Go(func() { view.SetUint64(0, 1<<63|1) })
	require.NoError(t, b.WriteUvarint(1<<20))
	wg.Wait()
	assert.Equal(t, uint64(1<<63|1), view.GetUint64(0))
}

func TestVarintsOnStreams(t *testing.T) {
	values := everyLength()
	var want []byte
	for _, v := range values {
		want = binary.AppendUvarint(want, v)
	}
	for size := 16; size < 40; size++ {
		var got bytes.Buffer
		w := shared.pooled.NewWriterSize(&got, size)
		for _, v := range values {
			require.NoError(t, w.WriteUvarint(v))
		}
		require.NoError(t, w.Flush())
		require.Equal(t, want, got.Bytes())

		r := shared.pooled.NewReaderSize(cut(want, uint64(size), 30), size)
		for _, v := range values {
			require.Equal(t, v, must(r.ReadUvarint()))
		}
		require.ErrorIs(t, second(r.ReadUvarint()), io.EOF)
	}
}
