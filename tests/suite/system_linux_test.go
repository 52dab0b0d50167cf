package suite

import (
	"bytes"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func status(field string) int {
	_, rest, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), field+":")
	return 1024 * must(strconv.Atoi(strings.Fields(rest)[0]))
}

func TestFreePagesGoBackAndStayBack(t *testing.T) {
	alone(t, func() {
		for _, direct := range []bool{false, true} {
			a := newPooled(t, bytebuf.Config{PreferDirect: direct})
			const total = 256 << 20
			before, content := status("VmRSS"), strings.Repeat("x", 4096)
			all := make([]buf, total/len(content))
			for i := range all {
				all[i] = must(a.Buffer(len(content)))
				must(all[i].WriteString(content))
			}
			var kept []buf
			for i, b := range all {
				if i%1000 == 0 {
					kept = append(kept, b)
				} else {
					b.Release()
				}
			}
			a.Trim()
			assert.Less(t, status("VmRSS")-before, total/10)
			if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err == nil {
				assert.Regexp(t, `VmFlags:.* nh`, string(must(os.ReadFile("/proc/self/smaps"))))
			}
			runtime.GC()
			for _, b := range kept {
				require.Equal(t, content, string(b.Bytes()))
			}
			releaseAll(kept)
		}
	})
}

func TestTrimmedChunksDoNotCountAgainstALimit(t *testing.T) {
	alone(t, func() {
		limit := uint64(status("VmData") + 768<<20)
		require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit}))
		a := newPooled(t, bytebuf.Config{})
		var all []bytebuf.PooledDirectByteBuf
		for range 512 {
			all = append(all, must(a.DirectBuffer(1<<20)))
		}
		releaseAll(all)
		a.Trim()
		b, err := shared.unpooled.DirectBuffer(400 << 20)
		require.NoError(t, err)
		b.Release()
	})
}

func TestManySmallMappingsUseFewRegions(t *testing.T) {
	alone(t, func() {
		all := make([]bytebuf.UnpooledDirectByteBuf, 140_000)
		for i := range all {
			all[i] = must(shared.unpooled.DirectBuffer(64))
		}
		mapped := status("VmData")
		for first := range 2 {
			for i := first; i < len(all); i += 2 {
				all[i].SetByte(0, 1)
				all[i].Release()
			}
			assert.Less(t, strings.Count(string(must(os.ReadFile("/proc/self/maps"))), "\n"), 20_000)
			b := must(shared.unpooled.DirectBuffer(64))
			assert.Zero(t, b.GetByte(0))
			b.Release()
		}
		assert.Less(t, status("VmData"), mapped-len(all)*os.Getpagesize()/2)
	})
}

func TestFreePagesInsideSubpagesGoBack(t *testing.T) {
	alone(t, func() {
		a := newPooled(t, bytebuf.Config{})
		for _, p := range []*bytebuf.SlicePool{a.HeapSlices(), a.DirectSlices()} {
			before, random := status("VmRSS"), rand.New(rand.NewPCG(1, 1))
			all := make([][]byte, 30_000)
			for i := range all {
				all[i] = must(p.Get(7000))
				copy(all[i], filler)
			}
			random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
			kept := all[:len(all)/10]
			for _, s := range all[len(kept):] {
				p.Put(s)
			}
			a.Trim()
			debug.FreeOSMemory()
			assert.Less(t, status("VmRSS")-before, len(kept)*(7000+2*os.Getpagesize()))
			for _, s := range kept {
				require.True(t, bytes.Equal(filler[:7000], s))
				p.Put(s)
			}
			a.Trim()
		}
	})
}

func TestPagesThatNobodyWritesAreNotFaultedIn(t *testing.T) {
	needSmallPages(t)
	alone(t, func() {
		const count, written = 10_000, 2048
		p := newPooled(t, bytebuf.Config{}).DirectSlices()
		before := status("VmRSS")
		var all [][]byte
		for range count {
			full, header, untouched := must(p.Get(written)), must(p.Get(32<<10)), must(p.Get(8<<10))
			copy(full, filler)
			header[0] = 1
			all = append(all, full, header, untouched)
		}
		const books = 16 << 20
		assert.Less(t, status("VmRSS")-before, count*(written+os.Getpagesize())+books)
		for _, s := range all {
			p.Put(s)
		}
	})
}
