package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/bufsmith/bufsmith/adapters/statsvar"
	"github.com/bufsmith/bufsmith/examples/cache"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file shows that what a store pays for each call does not grow with the store.

func nanosEach(n int, f func(i int)) float64 {
	start := time.Now()
	for i := range n {
		f(i)
	}
	return float64(time.Since(start)) / float64(n)
}

// scaleOf returns the figures of scaleSuite for so many values of 200 bytes.
func scaleOf(values int) (figures []float64) {
	const size, slot, calls = 200, 224, 100_000
	content, r := make([]byte, size), rand.New(rand.NewPCG(1, 2))
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: int64(2 * values * slot)}))
	p := a.DirectSlices()

	c := cache.New(p, values*size)
	set := func(key int) { check(c.Set(strconv.Itoa(key), content)) }
	nanosEach(values, set)
	figures = append(figures, nanosEach(calls, func(i int) { set(values + i) }))
	c.Clear()

	var all [][]byte
	for s, err := p.Get(size); err == nil; s, err = p.Get(size) {
		all = append(all, s)
	}
	figures = append(figures, nanosEach(calls, func(int) {
		i := r.IntN(len(all))
		if s, err := p.Get(size); err == nil {
			p.Put(s)
			panic("the cap is not full")
		}
		p.Put(all[i])
		all[i] = must(p.Get(size))
		copy(all[i], content)
	}), nanosEach(calls, func(int) {
		i := r.IntN(len(all))
		p.Put(all[i])
		all[i] = must(p.Get(size))
		copy(all[i], content)
	}), nanosEach(len(all), func(i int) { all[i] = p.Compact(all[i]) }))

	r.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	figures = append(figures, nanosEach(len(all)/2, func(int) { p.Put(all[0]); all = all[1:] }))
	a.Trim()
	debug.FreeOSMemory() // or the runtime would be giving back the cache's entries meanwhile
	scrape := statsvar.New(a)
	figures = append(figures, nanosEach(1000, func(int) { sink += uint64(len(scrape.String())) }))

	const seconds = 7 // more than the idle timeout
	before := cpuSeconds()
	for i := range 5 * seconds {
		p.Put(all[i])
		time.Sleep(time.Second / 5)
	}
	return append(figures, 1e9*(cpuSeconds()-before)/seconds)
}

func scaleSuite() error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe scale suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	small, large := scaleOf(200_000), scaleOf(2_000_000)
	fmt.Print("\n| Nanoseconds | 200,000 values | 2,000,000 values |\n|---|--:|--:|\n")
	for i, name := range []string{
		"A Set of the example cache", "At the cap: a refusal, a Put and a Get", "The same Put and Get alone", "A Compact that moves nothing, in order",
		"A Put, at random", "A scrape by statsvar, with as many slots free", "CPU for a second with five Puts",
	} {
		fmt.Printf("| %s | %.0f | %.0f |\n", name, small[i], large[i])
	}
	return nil
}
