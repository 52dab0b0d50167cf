package suite

import (
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func traceLines(name string) []string {
	return strings.Split(strings.TrimSpace(string(must(os.ReadFile("testdata/"+name+".txt")))), "\n")
}

func atoi(s string) int { return must(strconv.Atoi(s)) }

func needTraceGeometry(t *testing.T) {
	t.Helper()
	if bytebuf.PageSize != 8192 || bytebuf.MaxOrder != 11 {
		t.Skip("the pooled traces are of 8 KiB pages and order 11")
	}
}

// A composite that is only written to follows the rules of an unpooled buffer.
func TestNettyOperations(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		trace := "ops-unpooled"
		if f.kind.pooled {
			needTraceGeometry(f.T)
			trace = "ops-" + bytebuf.Layout
		}
		var b buf
		for i, line := range traceLines(trace) {
			call, want, _ := strings.Cut(line, " = ")
			words := strings.Fields(call)
			if words[0] == "new" {
				b = f.buffer(atoi(words[1]), "")
				require.NoError(f, b.SetMaxCapacity(atoi(words[2])))
				continue
			}
			if f.unsafe && *unchecked && strings.HasPrefix(want, "fail") && isAbsolute(words[0]) {
				continue
			}
			var result string
			var err error
			if caught(func() { result, err = perform(b, words[0], words[1:]) }) != nil || err != nil {
				result = "fail"
			}
			require.Equal(f, want, fmt.Sprint(result, " ", b.ReaderIndex(), b.WriterIndex(), b.Capacity()), "%s:%d: %s", trace, i+1, call)
		}
	})
}

func isAbsolute(method string) bool {
	return slices.ContainsFunc(numbers, func(n number) bool { return method == "Get"+n.name || method == "Set"+n.name })
}

func perform(b buf, method string, args []string) (string, error) {
	arg := func(i int) int { return atoi(args[i]) }
	data := func(i int) []byte { return must(hex.DecodeString(args[i][1:])) }
	if f := map[string]func(){
		"Clear": b.Clear, "DiscardReadBytes": b.DiscardReadBytes, "DiscardSomeReadBytes": b.DiscardSomeReadBytes,
		"MarkReaderIndex": b.MarkReaderIndex, "MarkWriterIndex": b.MarkWriterIndex,
		"SetZero": func() { b.SetZero(arg(0), arg(1)) }, "SetBytes": func() { b.SetBytes(arg(0), data(1)) },
	}[method]; f != nil {
		f()
		return "ok", nil
	}
	if f := map[string]func(int) error{
		"EnsureWritable": b.EnsureWritable, "SetCapacity": b.SetCapacity, "Skip": b.Skip, "WriteZero": b.WriteZero,
		"SetReaderIndex": b.SetReaderIndex, "SetWriterIndex": b.SetWriterIndex,
	}[method]; f != nil {
		return "ok", f(arg(0))
	}
	switch method {
	case "ResetReaderIndex":
		return "ok", b.ResetReaderIndex()
	case "ResetWriterIndex":
		return "ok", b.ResetWriterIndex()
	case "SetIndex":
		return "ok", b.SetIndex(arg(0), arg(1))
	case "IndexByte":
		return strconv.Itoa(b.IndexByte(byte(arg(0)))), nil
	case "Write":
		n, err := b.Write(data(0))
		return strconv.Itoa(n), err
	case "GetBytes":
		p := make([]byte, arg(1))
		b.GetBytes(arg(0), p)
		return "x" + hex.EncodeToString(p), nil
	case "ReadFull":
		p := make([]byte, arg(0))
		err := b.ReadFull(p)
		return "x" + hex.EncodeToString(p), err
	}
	for _, n := range numbers {
		switch method {
		case "Get" + n.name:
			return n.format(n.get(b, arg(0))), nil
		case "Set" + n.name:
			n.set(b, arg(0), parseBits(args[1]))
			return "ok", nil
		case "Read" + n.name:
			v, err := n.read(b)
			return n.format(v), err
		case "Write" + n.name:
			return "ok", n.write(b, parseBits(args[0]))
		}
	}
	return "unknown method", nil
}

func parseBits(s string) uint64 {
	if digits, ok := strings.CutPrefix(s, "f"); ok {
		return must(strconv.ParseUint(digits, 16, 64))
	}
	return uint64(must(strconv.ParseInt(s, 10, 64)))
}

func (n number) format(v uint64) string {
	switch {
	case !strings.HasPrefix(n.name, "Float"):
		return strconv.FormatInt(int64(v), 10)
	case n.size == 4 && math.IsNaN(float64(float32s.to(v))), n.size == 8 && math.IsNaN(float64s.to(v)):
		return "nan"
	}
	return "f" + strconv.FormatUint(v, 16)
}

func TestNettyPlacement(t *testing.T) {
	needTraceGeometry(t)
	if *fitted {
		t.Skip("the trace is of Netty's classes")
	}
	if debugBuild && testing.Short() {
		t.Skip("poisons gigabytes")
	}
	a := newPooled(t, bytebuf.Config{DirectArenas: 1, DisableCache: true, IdleTimeout: -1})
	buffers := make(map[string]bytebuf.PooledUnsafeDirectByteBuf)
	bases := make(map[string]uintptr) // by Netty's chunk number
	var peak, nettyPeak int64
	for i, line := range traceLines("placement-" + bytebuf.Layout)[1:] {
		w := strings.Fields(line)
		where := fmt.Sprintf("line %d: %s", i+2, line)
		if w[0] == "free" {
			buffers[w[1]].Release()
			delete(buffers, w[1])
		} else {
			b := must(a.UnsafeDirectBuffer(atoi(w[2])))
			buffers[w[1]] = b
			require.Equal(t, atoi(w[4]), b.MaxFastWritableBytes(), where)
			if addr := uintptr(b.MemoryAddress()); bytebuf.Layout == "buddy" {
				// The first slot of a chunk is at its start, which gives the chunk's address.
				if bases[w[5]] == 0 {
					bases[w[5]] = addr
				}
				require.Equal(t, atoi(w[6]), int(addr-bases[w[5]]), where)
			}
		}
		s, netty := a.Stats().Direct, int64(atoi(w[len(w)-1]))
		peak, nettyPeak = max(peak, s.ReservedBytes), max(nettyPeak, netty)
		if bytebuf.Layout == "buddy" {
			// Netty frees at once the chunks that we keep as spares.
			require.Equal(t, netty, s.ReservedBytes-s.SpareBytes, where)
		}
	}
	t.Logf("peak of reserved bytes: %d; Netty's: %d", peak, nettyPeak)
	assert.LessOrEqual(t, peak, nettyPeak+bytebuf.ChunkSize)
	for _, b := range buffers {
		b.Release()
	}
}
