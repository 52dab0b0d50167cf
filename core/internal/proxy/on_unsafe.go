//go:build race

package proxy

import (
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/alarm"
)

var (
	off    bool
	calls  = make(chan runner) // an idle proxy waits here
	firsts = make(chan runner) // and a new one here, since an argument would be the program's memory
	order  byte                // its address orders each call after those that have ended
)

// idleTime is how long a proxy waits for another call. It is short, so that checks for leaked goroutines find none.
const idleTime = 2 * time.Millisecond

// On reports whether proxies are in use.
func On() bool { return !off }

// SwitchOff is for tests of the allocator's insides, and comes before any other call.
func SwitchOff() { off = true }

type runner interface{ run() }

// A call is shared with no order that the detector knows of, so only go:norace functions touch it.
type call[A, R any] struct {
	f        func(A) R
	do       func(A) // in place of f
	a        A
	result   R
	panicked any
	running  sync.WaitGroup
}

// Call returns f(a), which a proxy runs.
//
//go:norace
func Call[A, R any](f func(A) R, a A) R {
	c := &call[A, R]{f: f, a: a}
	c.await()
	return c.result
}

// Do has a proxy call f(a).
//
//go:norace
func Do[A any](f func(A), a A) {
	c := &call[A, struct{}]{do: f, a: a}
	c.await()
}

//go:norace
func (c *call[A, R]) await() {
	switch {
	case off:
		c.invoke()
		return
	case alarm.InBubble():
		catchUp()
		defer Publish()
		c.invoke()
		return
	}
	runtime.RaceDisable()
	c.running.Add(1)
	select {
	case calls <- c:
	default:
		go serve()
		firsts <- c
	}
	c.running.Wait()
	runtime.RaceEnable()
	if catchUp(); c.panicked != nil {
		panic(c.panicked)
	}
}

//go:norace
func (c *call[A, R]) invoke() {
	if c.do != nil {
		c.do(c.a)
	} else {
		c.result = c.f(c.a)
	}
}

//go:norace
func (c *call[A, R]) run() {
	c.panicked = attempt(c)
	Publish()
	runtime.RaceDisable()
	c.running.Done()
	runtime.RaceEnable()
}

func attempt(c interface{ invoke() }) (panicked any) {
	defer func() { panicked = recover() }()
	catchUp()
	c.invoke()
	return nil
}

// serve is the life of a proxy.
func serve() {
	catchUp()
	idle := time.NewTimer(idleTime)
	defer idle.Stop()
	runtime.RaceDisable()
	c := <-firsts
	runtime.RaceEnable()
	for busy := true; c != nil || busy; {
		if busy = c != nil; busy {
			c.run()
		} else {
			idle.Reset(idleTime)
		}
		runtime.RaceDisable()
		select {
		case c = <-calls:
		case <-idle.C:
			c = nil
		}
		runtime.RaceEnable()
	}
}

func catchUp() { runtime.RaceAcquire(unsafe.Pointer(&order)) }

// Publish lets proxies see all that the caller has done. It is for the initialization of a package.
func Publish() { runtime.RaceReleaseMerge(unsafe.Pointer(&order)) }

// Write counts as a write of mem.
func Write(mem []byte) {
	if len(mem) > 0 {
		runtime.RaceWriteRange(unsafe.Pointer(&mem[0]), len(mem))
	}
}

// HandOn orders the caller before whoever next calls TakeOver on memory that starts where mem does.
func HandOn(mem []byte) {
	if cap(mem) > 0 {
		runtime.RaceReleaseMerge(unsafe.Pointer(unsafe.SliceData(mem)))
	}
}

// TakeOver is the other half of HandOn.
func TakeOver(mem []byte) {
	if cap(mem) > 0 {
		runtime.RaceAcquire(unsafe.Pointer(unsafe.SliceData(mem)))
	}
}
