package cache

import (
	"os"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// lastPageResident reports whether the system backs the last page of mem.
func lastPageResident(mem []byte) bool {
	var state byte
	last := mem[len(mem)-os.Getpagesize():]
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, osmem.Address(last), uintptr(len(last)), uintptr(unsafe.Pointer(&state)))
	return errno == 0 && state&1 != 0
}

func TestPrefaultingFollowsWhatIsWritten(t *testing.T) {
	const refill, rounds = 256 << 10, 3
	g := arena.Group{Geometry: sizeclass.New(8192, 11, false), Budget: new(budget.Budget)}
	g.Budget.Source.Get = func(size, align int) (budget.Block, error) {
		mem, mapping, err := osmem.Map(size, align)
		t.Cleanup(func() { osmem.Unmap(mapping) })
		return budget.Block{Bytes: mem}, err
	}
	g.Init(1)
	class := uint8(0)
	for g.Geometry.Classes[class].Size < refill {
		class++
	}
	fetch := func() *arena.Request {
		r := &arena.Request{Grow: true}
		_, err := g.Arenas[0].Alloc(class, make([]arena.Slot, 1), r)
		require.NoError(t, err)
		return r
	}
	first := fetch().Fresh
	osmem.KeepSmallPages(first[:cap(first)])
	before := lastPageResident(first)
	if osmem.Populate(first); before || !osmem.Mapped || !lastPageResident(first) {
		t.Skip("this system does not populate pages on request")
	}

	var p prefaulter
	var ahead [rounds]int
	for i := range rounds * probeEvery {
		r := fetch()
		if p.grew(r); lastPageResident(r.Fresh) {
			ahead[i/probeEvery]++
		}
		written := r.Fresh
		if i >= probeEvery {
			written = written[:refill/2]
		}
		for j := 100; j < len(written); j += 4096 {
			written[j] = 1
		}
	}
	assert.Equal(t, [rounds]int{probeEvery - probeDelay, probeDelay, 0}, ahead)
}
