package suite

import (
	"io"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// When a program idles, the runtime's monitor sleeps, and an ordinary system call is what wakes it. Without
// the monitor nothing preempts a busy goroutine, and no timer runs beside one. So a handler here computes until
// a timer has run, and gives up only long after that should have happened.
func TestTimersRunBesideABusyHandler(t *testing.T) {
	alone(t, func() {
		runtime.GOMAXPROCS(1)
		a := newPooled(t, bytebuf.Config{IdleTimeout: -1}) // the allocator's own timer would wake the monitor
		client, server := socketPair(t, "tcp")
		r, w := a.NewReaderSize(server, 4096), a.NewWriter(server)
		receiver := must(a.NewReceiver(server, bytebuf.ReceiverConfig{}))
		raw := must(client.(syscall.Conn).SyscallConn())
		for name, read := range map[string]func(){
			"reader":   func() { must(r.ReadByte()) },
			"receiver": func() { must(receiver.Receive()).Release() },
		} {
			// The byte must come from outside the runtime's sight, as a peer's does, so the kernel holds it back.
			must(0, raw.Control(func(fd uintptr) {
				must(0, syscall.Sendto(int(fd), []byte{1}, syscall.MSG_MORE, nil))
			}))
			read()
			must(0, w.WriteByte(1))
			must(0, w.Flush())

			var fired atomic.Bool
			time.AfterFunc(time.Millisecond, func() { fired.Store(true) })
			for start := time.Now(); !fired.Load() && time.Since(start) < 20*time.Second; {
				continue
			}
			assert.True(t, fired.Load(), name)
			must(io.ReadFull(client, make([]byte, 1)))
		}
	})
}
