package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file measures how much of a cap can be used, and what a refusal costs.

const capSize = 256 * mib

// capLoads gives the sizes of each load, phase by phase.
var capLoads = map[string]func() []*sizeList{
	"16 B to 4 MiB":                 func() []*sizeList { return []*sizeList{logUniform(16, 4*mib)} },
	"32 KiB, then 4 MiB, and again": func() []*sizeList { return []*sizeList{oneSize(32 << 10), oneSize(4 * mib), oneSize(32 << 10)} },
}

// fillCap replaces buffers at random, and lets their number drift up until the cap refuses one. It then releases
// all but a random tenth and goes on to the next phase. Live is the least that was live at any refusal.
func fillCap(phases []*sizeList) usage {
	a, r := must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: capSize})), rand.New(rand.NewPCG(5, 6))
	u := usage{Live: capSize, Before: resident(os.Getpid(), "VmRSS")}
	var held []bytebuf.PooledDirectByteBuf
	dropOne := func() {
		i := r.IntN(len(held))
		held[i].Release()
		held[i], held = held[len(held)-1], held[:len(held)-1]
	}
	for _, sizes := range phases {
		for {
			b, err := a.DirectBuffer(sizes.at(r.Int()))
			if err != nil {
				break
			}
			fill(must(b.Reserve(b.Capacity())))
			if held = append(held, b); r.IntN(20) > 0 {
				dropOne()
			}
		}
		u.Live = min(u.Live, float64(a.Stats().Direct.LiveBytes))
		for left := len(held) / 10; len(held) > left; {
			dropOne()
		}
	}
	u.Peak = resident(os.Getpid(), "VmHWM")
	return u
}

// refusals fills a cap with small buffers and releases every other one. It returns work that asks for a larger one.
func refusals(limit int64) work {
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: limit}))
	var all []bytebuf.PooledDirectByteBuf
	for b, err := a.DirectBuffer(4 << 10); err == nil; b, err = a.DirectBuffer(4 << 10) {
		all = append(all, b)
	}
	for i, b := range all {
		if i%2 == 0 {
			b.Release()
		} else {
			keep(b)
		}
	}
	return func(n int) {
		for range n {
			if b, err := a.DirectBuffer(16 << 10); err == nil {
				keep(b) // the caches had held the room for it
			}
		}
	}
}

func capSuite() error {
	if runtime.GOOS == "linux" {
		fmt.Print("\n| Sizes under a cap of 256 MiB | Live at the first refusal | Growth of RSS, over the cap |\n|---|--:|--:|\n")
		for name := range capLoads {
			u, err := inProcess[usage](self(), "cap "+name)
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %.1f%% | %.3f |\n", name, 100*u.Live/capSize, (u.Peak-u.Before)/capSize)
		}
	}
	defer releaseKept()
	var cells []string
	for _, limit := range []int64{64 * mib, 640 * mib} {
		const n = 10_000
		refuse := refusals(limit)
		var times []float64
		for range *runs * *rounds {
			times = append(times, float64(timed(refuse, n))/n/float64(time.Microsecond))
		}
		cells = append(cells, figure(median(times)))
	}
	fmt.Printf("\n| Pool | 64 MiB | 640 MiB |\n|---|--:|--:|\n| A refusal, µs | %s |\n", strings.Join(cells, " | "))
	return nil
}
