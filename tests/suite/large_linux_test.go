package suite

import (
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// pageFaults returns how many the process has had. Touching memory that is not resident shows there, with none of the noise of a clock.
func pageFaults() int {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // its arguments are valid
	return int(usage.Minflt)
}

func needSmallPages(t *testing.T) {
	if mode, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled"); strings.Contains(string(mode), "[always]") {
		t.Skip("the system faults in huge pages by itself")
	}
}

func TestZeroingLeavesFreshPagesAlone(t *testing.T) {
	needSmallPages(t)
	alone(t, func() {
		const total = 256 << 20
		for _, p := range bothSlicePools(newPooled(t, bytebuf.Config{})) {
			for _, size := range []int{256 << 10, 4 << 20, total} {
				before, faults := status("VmRSS"), pageFaults()
				for range 2 { // the second time, each slot has one dirty page
					var all [][]byte
					for range total / size {
						s := must(p.GetZeroed(size))
						require.Zero(t, s[0])
						s[0], all = 1, append(all, s)
					}
					assert.Less(t, status("VmRSS")-before, total/16, size)
					for _, s := range all {
						p.Put(s)
					}
				}
				assert.Less(t, pageFaults()-faults, total/os.Getpagesize()/4, size)
			}
		}
	})
}

func TestZeroOnReleaseTouchesOnlyWhatWasWritten(t *testing.T) {
	needSmallPages(t)
	alone(t, func() {
		a := newPooled(t, bytebuf.Config{ZeroOnRelease: true})
		var all []direct
		for range 256 {
			b := must(a.DirectBuffer(1 << 20))
			must(b.WriteString("fifteen secrets"))
			b.SetByte(900_000, 1)
			all = append(all, b)
		}
		before := status("VmRSS")
		releaseAll(all)
		assert.Less(t, status("VmRSS")-before, 2<<20)
		for i := range all {
			all[i] = must(a.DirectBuffer(1 << 20))
			require.True(t, allAre(must(all[i].Reserve(1<<20)), 0))
		}
		releaseAll(all)
	})
}

func TestANewHeapChunkIsNotCleared(t *testing.T) {
	needSmallPages(t)
	alone(t, func() {
		a, faults := newPooled(t, bytebuf.Config{}), 0
		const rounds = 10
		for range rounds {
			faults -= pageFaults()
			must(a.HeapBuffer(100)).Release()
			faults += pageFaults()
			a.Trim()
			runtime.GC()
		}
		assert.Less(t, faults, rounds*chunk/os.Getpagesize()/4)
	})
}

// ones is a source that never ends.
type ones struct{}

func (ones) Read(p []byte) (int, error) { paint(p[:len(p):len(p)], 1); return len(p), nil }

func TestGrowthHoldsTheContentOnce(t *testing.T) {
	const content, piece = 400 << 20, 64 << 10
	for name, build := range map[string]func(a allocators) (release func() bool){
		"Write": func(a allocators) func() bool {
			b := must(a.pooled.DirectBuffer(0))
			for b.WriterIndex() < content {
				must(b.Write(filler[:piece]))
			}
			return b.Release
		},
		"Unpooled": func(a allocators) func() bool {
			b := must(a.unpooled.DirectBuffer(0))
			for b.WriterIndex() < content {
				must(b.Write(filler[:piece]))
			}
			return b.Release
		},
		"ReadFrom": func(a allocators) func() bool {
			b := must(a.pooled.DirectBuffer(0))
			must(b.ReadFrom(io.LimitReader(ones{}, content)))
			return b.Release
		},
		"ReadSome": func(a allocators) func() bool {
			b, file := must(a.pooled.DirectBuffer(0)), must(os.Open("/dev/zero"))
			for b.WriterIndex() < content {
				must(b.ReadSome(file, piece))
			}
			return func() bool { return file.Close() == nil && b.Release() }
		},
		"Resize": func(a allocators) func() bool {
			p, s := a.pooled.DirectSlices(), []byte(nil)
			for n := 0; n < content; n += piece {
				s = must(p.Resize(s, n+piece))
				copy(s[n:], filler)
			}
			return func() bool { return p.TryPut(s) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			alone(t, func() {
				before := status("VmRSS")
				assert.True(t, build(newAllocators(t, bytebuf.Config{}))())
				assert.Less(t, status("VmHWM")-before, content*12/10)
			})
		})
	}
}

func TestTheOnlyBufferTakesMostOfTheCap(t *testing.T) {
	alone(t, func() {
		for _, limit := range []int{128 << 20, 256 << 20, 300 << 20} {
			a := newPooled(t, bytebuf.Config{MaxDirectBytes: int64(limit)})
			b, err := a.DirectBuffer(0)
			for err == nil {
				_, err = b.Write(filler[:64<<10])
			}
			require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
			assert.Greater(t, b.WriterIndex(), limit/4*3)
			assert.Equal(t, filler[:64<<10], b.Bytes()[b.WriterIndex()-64<<10:])
			b.Release()
		}
	})
}

func TestACapThatIsFarAwayCostsNothing(t *testing.T) {
	alone(t, func() {
		faults := func(p *bytebuf.SlicePool) int {
			before := pageFaults()
			for i := range 50 {
				s := must(p.Get(17<<20 + i*7919%(15<<10)<<10))
				paint(s, 1)
				p.Put(s)
			}
			return pageFaults() - before
		}
		free, capped := newPooled(t, bytebuf.Config{}), newPooled(t, bytebuf.Config{MaxHeapBytes: 1 << 30, MaxDirectBytes: 1 << 30})
		assert.Less(t, faults(capped.DirectSlices()), 2*faults(free.DirectSlices()))
		assert.Less(t, faults(capped.HeapSlices()), 2*faults(free.HeapSlices()))
	})
}

func TestASlicePassesTwoGibibytes(t *testing.T) {
	if strconv.IntSize == 32 {
		t.Skip("an int does not")
	}
	alone(t, func() {
		gibibyte := 1 << 30
		p := newPooled(t, bytebuf.Config{}).DirectSlices()
		s := must(p.GetZeroed(2 * gibibyte))
		s[len(s)-1] = 7
		s = must(p.Resize(s, 5*gibibyte))
		assert.Equal(t, []int{5 * gibibyte, 7}, []int{p.SizeOf(s), int(s[2*gibibyte-1])})
		p.Put(s)
	})
}
