package sysmem

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestTheMachinesMemoryIsKnownWithoutProc(t *testing.T) {
	assert.Greater(t, kernelTotal(), int64(16<<20))
	assert.GreaterOrEqual(t, kernelTotal(), min(Total(), machineMemory(os.DirFS("/"))))
}

func TestALimitOnDataCounts(t *testing.T) {
	var was, now unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_DATA, &was))
	lower := unix.Rlimit{Cur: uint64(Total() - 4096), Max: was.Max}
	require.NoError(t, unix.Setrlimit(unix.RLIMIT_DATA, &lower))
	defer func() { require.NoError(t, unix.Setrlimit(unix.RLIMIT_DATA, &was)) }()
	if require.NoError(t, unix.Getrlimit(unix.RLIMIT_DATA, &now)); now != lower {
		t.Skip("this emulator ignores the limit")
	}
	assert.Equal(t, int64(lower.Cur), Total())
}
