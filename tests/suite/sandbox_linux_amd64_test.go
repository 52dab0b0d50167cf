package suite

import (
	"os"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// ourCalls are those that docs/tuning.md lists. Each is in systemd's @system-service and in Docker's default profile.
var ourCalls = []uint32{
	unix.SYS_MMAP, unix.SYS_MUNMAP, unix.SYS_MADVISE, unix.SYS_MREMAP, unix.SYS_MPROTECT, unix.SYS_GETRLIMIT, unix.SYS_PRLIMIT64, unix.SYS_SYSINFO,
	unix.SYS_OPENAT, unix.SYS_READ, unix.SYS_WRITE, unix.SYS_WRITEV, unix.SYS_RECVFROM, unix.SYS_SENDTO, unix.SYS_SPLICE,
	unix.SYS_GETSOCKOPT,
}

// goCalls are those of the runtime, of the C library that starts its threads, and of packages os and net on what is open.
var goCalls = []uint32{
	unix.SYS_FUTEX, unix.SYS_NANOSLEEP, unix.SYS_CLOCK_GETTIME, unix.SYS_SCHED_YIELD, unix.SYS_SCHED_GETAFFINITY, unix.SYS_PRCTL,
	unix.SYS_CLONE, unix.SYS_CLONE3, unix.SYS_MPROTECT, unix.SYS_RSEQ, unix.SYS_SET_ROBUST_LIST, unix.SYS_BRK,
	unix.SYS_GETPID, unix.SYS_GETTID, unix.SYS_TGKILL, unix.SYS_EXIT, unix.SYS_EXIT_GROUP, unix.SYS_RESTART_SYSCALL,
	unix.SYS_SIGALTSTACK, unix.SYS_RT_SIGACTION, unix.SYS_RT_SIGPROCMASK, unix.SYS_RT_SIGRETURN, unix.SYS_GETRANDOM,
	unix.SYS_EPOLL_CTL, unix.SYS_EPOLL_PWAIT, unix.SYS_PIPE2, unix.SYS_FCNTL, unix.SYS_FSTAT, unix.SYS_PREAD64, unix.SYS_CLOSE,
}

// allowOnly has the kernel kill the process at any other system call, as systemd does.
func allowOnly(t *testing.T, calls []uint32) {
	filter := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}} // the number of the call
	for _, call := range calls {
		filter = append(filter,
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: call, Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW})
	}
	filter = append(filter, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_KILL_PROCESS})
	runtime.LockOSThread() // the two calls must come from one thread
	defer runtime.UnlockOSThread()
	require.NoError(t, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		t.Skipf("this system has no seccomp: %v", errno)
	}
}

func TestALoadRunsInASandbox(t *testing.T) {
	alone(t, func() {
		client, server := socketPair(t, "tcp")
		if testing.CoverMode() != "" {
			t.Skip("writing the coverage takes other calls")
		}
		allowOnly(t, append(ourCalls, goCalls...))
		assert.Positive(t, bytebuf.SystemMemory())

		a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunks(4), IdleTimeout: time.Millisecond})
		for _, p := range []*bytebuf.SlicePool{a.HeapSlices(), a.DirectSlices()} {
			var all [][]byte
			for range chunks(2) / 4096 {
				all = append(all, must(p.Get(4096)))
				copy(all[len(all)-1], filler)
			}
			for _, s := range all {
				p.Put(s)
			}
		}
		kept := thin(fillUp(a, chunk/64), 16)
		grown := must(a.DirectBuffer(0))
		for grown.WriterIndex() < 2*chunk {
			require.NoError(t, grown.WriteZero(chunk/8))
		}
		grown.Release()
		releaseAll(kept)
		must(shared.unpooled.DirectBuffer(100)).Release()

		line := strings.Repeat("x", 100_000) + "\n"
		go func() { _, _ = a.NewReader(server).WriteTo(server) }()
		r, w := a.NewReader(client), a.NewWriter(client)
		for _, size := range []int{1, 5000, len(line)} {
			b := must(a.DirectBuffer(0))
			must(b.WriteString(line[len(line)-size:]))
			must(w.WriteString("y"))
			require.NoError(t, w.Append(b))
			require.NoError(t, w.Flush())
			assert.Len(t, must(r.ReadString('\n')), size+1)
		}
		o := must(a.NewOutbox(client, bytebuf.OutboxConfig{MaxBytes: 64 << 20, StallTimeout: 20 * time.Millisecond}))
		must(o.Write(make([]byte, 64<<20)))
		assert.ErrorIs(t, o.Wait(soon(t), 0), os.ErrDeadlineExceeded)
		require.NoError(t, r.Close())
		eventually(t, "idle memory goes back", func() bool { return a.Stats().Direct.ReservedBytes == 0 })
	})
}
