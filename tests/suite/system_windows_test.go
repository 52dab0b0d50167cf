package suite

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"golang.org/x/sys/windows"

	"github.com/bufsmith/bufsmith/core"
)

// committed returns the bytes that count toward the system's limit, in the whole process.
func committed() (n int64) {
	var region windows.MemoryBasicInformation
	for at := uintptr(0); windows.VirtualQuery(at, &region, unsafe.Sizeof(region)) == nil; at += region.RegionSize {
		if region.State == windows.MEM_COMMIT {
			n += int64(region.RegionSize)
		}
	}
	return n
}

func TestWhatGoesBackIsNotCommitted(t *testing.T) {
	if !core.HasDirectMemory {
		t.Skip("direct memory is Go memory here")
	}
	const goRuntime = chunk / 2
	a := fourChunks(t)
	before := committed()
	releaseAll(fillUp(a, chunk/16))
	a.Trim()
	assert.Less(t, committed()-before, int64(goRuntime))

	kept := thin(fillUp(a, chunk/64), 16)
	for _, size := range []int{2 * chunk, chunk / 2, chunk / 64, chunk} {
		all := fillUp(a, size)
		assert.NotEmpty(t, all)
		for _, b := range all {
			assert.NoError(t, b.WriteZero(size))
		}
		assert.Less(t, committed()-before, chunks(4)+goRuntime, size)
		releaseAll(all)
	}
	releaseAll(kept)
}
