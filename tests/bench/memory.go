package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/metrics"
	"sync"
	"time"

	"github.com/bytedance/gopkg/lang/mcache"
	"google.golang.org/grpc/mem"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// usage is what a job measured. Sizes are in bytes.
type usage struct{ Live, Peak, After, CollectorSeconds, Seconds float64 }

// A churn keeps buffers live, each fully written, and replaces them at random.
type churn struct {
	live, replacements int
	rest               time.Duration // after releasing everything
}

var replacement = churn{live: 100_000, replacements: 900_000, rest: 10 * time.Second}

// gigabyte is a churn of 1 GiB that replaces each buffer about ten times.
func gigabyte(sizes *sizeList) (c churn) {
	for total := 0; total < 1<<30; c.live++ {
		total += sizes.at(c.live)
	}
	c.replacements = 10 * c.live
	return c
}

func fill(p []byte) []byte {
	for done := copy(p, "filled"); done < len(p); {
		done += copy(p[done:], p[:done])
	}
	return p
}

var churners = map[string]func(*sizeList, churn) usage{
	"bufsmith": func(sizes *sizeList, c churn) usage {
		a := newAllocator()
		defer runtime.KeepAlive(a) // memory must go back by itself, not because a is collected
		return runChurn(sizes, c, func(size int) bytebuf.PooledDirectByteBuf {
			b := must(a.DirectBuffer(size))
			fill(must(b.Reserve(size)))
			return b
		}, func(b bytebuf.PooledDirectByteBuf) { b.Release() })
	},
	"make": func(sizes *sizeList, c churn) usage {
		return runChurn(sizes, c, func(size int) []byte { return fill(heapSlice(size)) }, func([]byte) {})
	},
	mcacheName: func(sizes *sizeList, c churn) usage {
		return runChurn(sizes, c, func(size int) []byte { return fill(mcache.Malloc(size)) }, mcache.Free)
	},
	"gRPC": func(sizes *sizeList, c churn) usage {
		pool := mem.DefaultBufferPool()
		return runChurn(sizes, c, func(size int) *[]byte {
			p := pool.Get(size)
			fill(*p)
			return p
		}, pool.Put)
	},
}

func runChurn[T any](sizes *sizeList, c churn, get func(int) T, put func(T)) (u usage) {
	start, r := time.Now(), rand.New(rand.NewPCG(3, 4))
	held, heldSizes := make([]T, c.live), make([]int32, c.live)
	live := 0
	for n := range c.live + c.replacements {
		i := n
		if n >= c.live {
			i = r.IntN(c.live)
			put(held[i])
		}
		size := sizes.at(r.Int())
		live += size - int(heldSizes[i])
		held[i], heldSizes[i] = get(size), int32(size)
		u.Live = max(u.Live, float64(live))
	}
	u.Seconds, u.Peak = time.Since(start).Seconds(), resident(os.Getpid(), "VmHWM")
	collector := []metrics.Sample{{Name: "/cpu/classes/gc/total:cpu-seconds"}}
	metrics.Read(collector)
	u.CollectorSeconds = collector[0].Value.Float64()

	for _, b := range held {
		put(b)
	}
	clear(held)
	time.Sleep(c.rest)
	u.After = resident(os.Getpid(), "VmRSS")
	return u
}

// appendTo grows one buffer to a size, 64 bytes at a time.
func appendTo(size int) usage {
	start, piece := time.Now(), make([]byte, 64)
	b := must(newAllocator().DirectBuffer(0))
	defer b.Release()
	for b.WriterIndex() < size {
		must(b.Write(piece))
	}
	return usage{Seconds: time.Since(start).Seconds()}
}

// chunksUnderLightUse has 64 goroutines on 64 Ps each hold 1 KiB now and then.
func chunksUnderLightUse() int64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	a := newAllocator()
	var wg sync.WaitGroup
	for range 64 {
		wg.Go(func() {
			for range 1000 {
				b := must(a.DirectBuffer(1024))
				time.Sleep(time.Millisecond)
				b.Release()
			}
		})
	}
	wg.Wait()
	return a.Stats().Direct.ReservedBytes / bytebuf.ChunkSize
}

const mib = 1 << 20

func memorySuite() error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe memory suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	fmt.Print("\n| 100,000 live buffers | Live MiB | Peak RSS / live | Resident 10 s after release |\n|---|--:|--:|--:|\n")
	for _, who := range []string{"bufsmith", mcacheName, "make", "gRPC"} {
		u, err := inProcess[usage](self(), "replace "+who)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f | %.3f | %.1f%% |\n", who, u.Live/mib, u.Peak/u.Live, 100*u.After/u.Peak)
	}
	fmt.Print("\n| 1 GiB live under churn | Peak RSS MiB | Collector CPU s | Elapsed s |\n|---|--:|--:|--:|\n")
	for _, who := range []string{"bufsmith", "make"} {
		u, err := inProcess[usage](self(), "gigabyte "+who)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f | %.2f | %.1f |\n", who, u.Peak/mib, u.CollectorSeconds, u.Seconds)
	}
	var ratios []float64
	for range 5 {
		small, large := must(inProcess[usage](self(), fmt.Sprint("append ", 100*mib))), must(inProcess[usage](self(), fmt.Sprint("append ", 1024*mib)))
		ratios = append(ratios, large.Seconds/small.Seconds)
	}
	fmt.Printf("\nAppending up to 1 GiB takes %.1f × as long as up to 100 MiB.\n", median(ratios))
	fmt.Printf("Chunks reserved for 64 goroutines on 64 Ps that each hold 1 KiB now and then: %d.\n", chunksUnderLightUse())
	return nil
}
