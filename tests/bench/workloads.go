package main

import (
	"runtime"
	"slices"
	"sync"
)

// A work does about n operations. A function that returns one is marked go:noinline, because the
// compiler inlines little into its copy of a literal from a function that it has inlined.
type work func(n int)

const (
	cycleSize = 1024
	batchSize = 256
	burstSize = 10_000
)

// A pool is one contender, with each allocation workload built for it.
type pool struct {
	name                  string
	cycle, handOff, burst work
	ring                  func(sizes *sizeList, live int) work
}

// A passer visits each held buffer. It puts the old one back if drop is set, and then gets and
// touches a new one if there are sizes.
type passer[T any] func(held []T, drop bool, sizes []int32)

// newPool builds the workloads on a contender's two inner loops; cycle gets, touches and puts.
// Each contender spells them out, because passing its get and put as values would add two
// indirect calls to an operation of a few nanoseconds.
func newPool[T any](name string, cycle work, pass passer[T]) pool {
	return pool{name, cycle, pass.handOff, pass.burst, pass.ring}
}

var fixedSizes = slices.Repeat([]int32{cycleSize}, burstSize)

// ring replaces the oldest of some live buffers. live is a power of two.
func (pass passer[T]) ring(sizes *sizeList, live int) work {
	return func(n int) {
		held := make([]T, live)
		for i := 0; i < n; i += live {
			pass(held, i > 0, sizes[i%len(sizes):])
		}
		pass(held, n > 0, nil)
	}
}

func (pass passer[T]) burst(n int) {
	held := make([]T, burstSize)
	for ; n > 0; n -= burstSize {
		batch := held[:min(n, burstSize)]
		pass(batch, false, fixedSizes)
		pass(batch, true, nil)
	}
}

func (pass passer[T]) handOff(n int) {
	const inFlight = 4
	full, empty := make(chan []T, inFlight), make(chan []T, inFlight)
	for range inFlight {
		empty <- make([]T, batchSize)
	}
	var consumer sync.WaitGroup
	consumer.Go(func() {
		for batch := range full {
			pass(batch, true, nil)
			empty <- batch
		}
	})
	for ; n > 0; n -= batchSize {
		batch := <-empty
		pass(batch, false, fixedSizes)
		full <- batch
	}
	close(full)
	consumer.Wait()
}

const yieldEvery = 1024

// yielding makes goroutines that run w take turns, and not finish one after another.
func yielding(w work) work {
	return func(n int) {
		for ; n > 0; n -= yieldEvery {
			w(min(n, yieldEvery))
			runtime.Gosched()
		}
	}
}

// inParallel shares the operations of w among goroutines.
func inParallel(goroutines int, w work) work {
	return func(n int) {
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() { w(n / goroutines) })
		}
		wg.Wait()
	}
}
