package bufio

import (
	"runtime"
	"strings"
	"sync/atomic"
	"unsafe"

	"github.com/bufsmith/bufsmith/core"
)

// Libraries such as encoding/csv call the standard bufio.NewWriter on the writer that they are given. If that is a standard
// Writer, they get the same one back, and programs rely on it: the library's Flush is the only one that they call.
// Round one of ours the library gets a second writer, the wrapper, whose Flush would end in our buffer. So a call that
// comes from a wrapper is followed by a Flush.
//
// Looking at the caller costs twenty times as much as a short write, so it is done only for calls that a wrapper
// could have made. A wrapper has at least the standard size, and it makes these:
//
//   - ReadFrom, and a Write or WriteString of more than its size. It passes those straight on.
//   - Write of the start of its buffer. The standard package would have made a wrapper too, had that buffer been larger
//     than ours, and an array that other code has passed to a Writer is no wrapper's buffer.

// mayBeWrappers reports whether a wrapper could be the one that writes p, which has at least the standard capacity.
func (b *Writer) mayBeWrappers(p []byte) bool {
	last := lastByte(p)
	return len(p) > defaultSize || ordinaryEntry(last).Load() != last && cap(p) <= b.size
}

// writeAndLook is Write for a p that may be a wrapper's.
//
//go:noinline
func (b *Writer) writeAndLook(p []byte) (int, error) {
	n, err := b.stream.Write(p)
	if !b.holdsBytes() {
		return n, err
	}
	var caller [1]uintptr
	if runtime.Callers(aboveWrite, caller[:]); isWrapper(caller[0]) {
		return n, b.flushAfter(err)
	}
	if len(p) <= defaultSize && remembers {
		noteOrdinary(lastByte(p))
	}
	return n, err
}

// writeStringAndLook is WriteString for a long string.
//
//go:noinline
func (b *Writer) writeStringAndLook(s string) (int, error) {
	n, err := b.stream.WriteString(s)
	return n, b.look(aboveWrite+1, err)
}

// look flushes if the caller that skip selects is a wrapper. It returns err unless that is nil.
func (b *Writer) look(skip int, err error) error {
	if b.holdsBytes() {
		var caller [1]uintptr
		if runtime.Callers(skip, caller[:]); isWrapper(caller[0]) {
			return b.flushAfter(err)
		}
	}
	return err
}

// holdsBytes reports whether a Flush would have anything to do.
func (b *Writer) holdsBytes() bool { return b.stream.Buffered() > 0 || b.standard != nil }

// flushAfter flushes, and returns err unless that is nil.
func (b *Writer) flushAfter(err error) error {
	if flushErr := b.Flush(); err == nil {
		return flushErr
	}
	return err
}

// These tell runtime.Callers how many frames lie below the caller of a method.
const (
	aboveWrite    = 5 // Callers, writeAndLook, the body of Write, inline, and Write
	aboveReadFrom = 3 // Callers, look, and ReadFrom
)

// isWrapper reports whether a return address is in a method of the standard Writer.
func isWrapper(pc uintptr) bool {
	known := &ordinaryCallers[pc%uintptr(len(ordinaryCallers))]
	if known.Load() == pc {
		return false
	}
	if strings.HasPrefix(runtime.FuncForPC(pc-1).Name(), "bufio.(*Writer).") {
		return true
	}
	if remembers {
		known.Store(pc)
	}
	return false
}

// remembers is false under the race detector, where a table that all writers share would order their goroutines.
const remembers = !core.RaceBuild

// ordinaryCallers has some return addresses that are not a wrapper's.
var ordinaryCallers [61]atomic.Uintptr

// ordinary has the last bytes of arrays that have come from other callers than a wrapper. The entries are pointers, so that no
// wrapper's buffer can be made at an address that is still here. Each collection empties the table, as it does a
// sync.Pool, so no array stays alive for its sake.
var ordinary struct {
	entries  [1024]atomic.Pointer[byte]
	emptying atomic.Bool // it will be emptied after the next collection
}

// lastByte is the same for all the slices that are cut from one array.
func lastByte(p []byte) *byte {
	return (*byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(p)), cap(p)-1))
}

func ordinaryEntry(last *byte) *atomic.Pointer[byte] {
	return &ordinary.entries[uintptr(unsafe.Pointer(last))/defaultSize%uintptr(len(ordinary.entries))]
}

func noteOrdinary(last *byte) {
	ordinaryEntry(last).Store(last)
	if !ordinary.emptying.Load() && !ordinary.emptying.Swap(true) {
		runtime.AddCleanup(new(*byte), emptyOrdinary, struct{}{})
	}
}

func emptyOrdinary(struct{}) {
	ordinary.emptying.Store(false)
	for i := range ordinary.entries {
		ordinary.entries[i].Store(nil)
	}
}
