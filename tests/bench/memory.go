package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"sync"
	"time"

	"github.com/bytedance/gopkg/lang/mcache"
	"google.golang.org/grpc/mem"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// usage is what a job measured. Sizes are in bytes.
type usage struct{ Live, Before, Peak, After, CollectorSeconds, Seconds float64 }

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
	directName: func(sizes *sizeList, c churn) usage {
		return ourChurn(sizes, c, (*bytebuf.PooledAllocator).DirectBuffer)
	},
	heapName: func(sizes *sizeList, c churn) usage { return ourChurn(sizes, c, (*bytebuf.PooledAllocator).HeapBuffer) },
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

const (
	directName = "bufsmith, direct"
	heapName   = "bufsmith, heap"
)

func ourChurn[B bytebuf.ByteBuf](sizes *sizeList, c churn, get func(*bytebuf.PooledAllocator, int) (B, error)) usage {
	a := newAllocator()
	defer runtime.KeepAlive(a) // memory must go back by itself, not because a is collected
	return runChurn(sizes, c, func(size int) B {
		b := must(get(a, size))
		fill(must(b.Reserve(size)))
		return b
	}, func(b B) { b.Release() })
}

func runChurn[T any](sizes *sizeList, c churn, get func(int) T, put func(T)) (u usage) {
	u.Before = resident(os.Getpid(), "VmRSS")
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
func appendTo[B bytebuf.ByteBuf](size int, get func(int) (B, error)) usage {
	start, piece := time.Now(), make([]byte, 64)
	b := must(get(0))
	defer b.Release()
	for b.WriterIndex() < size {
		must(b.Write(piece))
	}
	return usage{Seconds: time.Since(start).Seconds()}
}

// chunksUnderLightUse has 64 goroutines on 64 Ps each hold 1 KiB now and then.
func chunksUnderLightUse(direct bool) int64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{PreferDirect: direct}))
	var wg sync.WaitGroup
	for range 64 {
		wg.Go(func() {
			for range 1000 {
				b := must(a.Buffer(1024))
				time.Sleep(time.Millisecond)
				b.Release()
			}
		})
	}
	wg.Wait()
	s := a.Stats()
	return (s.Direct.ReservedBytes + s.Heap.ReservedBytes) / bytebuf.ChunkSize
}

const mib = 1 << 20

// printChurns runs the contenders side by side, since most of their time is rest.
func printChurns(program, note string, args []string, contenders ...string) {
	rows := make([]string, len(contenders))
	var wg sync.WaitGroup
	for i, who := range contenders {
		wg.Go(func() {
			u := must(inProcess[usage](program, "replace "+who, args...))
			rows[i] = fmt.Sprintf("| %s%s | %.0f | %.3f | %.1f%% | %.1f%% |\n", who, note, u.Live/mib, u.Peak/u.Live, 100*u.After/u.Peak, 100*u.Before/u.Peak)
		})
	}
	wg.Wait()
	fmt.Print(strings.Join(rows, ""))
}

// buildFitted builds this program on a package whose classes are fitted to a table.
func buildFitted(dir, table string) string {
	out, overlay := filepath.Join(dir, "bytebuf"), filepath.Join(dir, "overlay.json")
	report := must(exec.Command("go", "-C", "../..", "run", "./gen", "-out", out, "-sizes", must(filepath.Abs(table))).CombinedOutput())
	const file = "geometry_gen.go"
	replace := map[string]string{must(filepath.Abs("../../generated/bytebuf/" + file)): filepath.Join(out, file)}
	check(os.WriteFile(overlay, must(json.Marshal(struct{ Replace map[string]string }{replace})), 0o600))
	fmt.Printf("\n%s", report)
	return must(build(dir, module+"/tests/bench", "-overlay="+overlay))
}

func memorySuite(dir string) error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe memory suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	const head = "\n| 100,000 live buffers | Live MiB | Peak RSS / live | Resident 10 s after release | Resident at the start |\n|---|--:|--:|--:|--:|\n"
	table := *sizesPath
	if table == "" {
		fmt.Print(head)
		printChurns(self(), "", os.Args[1:], directName, heapName, mcacheName, "make", "gRPC")
		table = filepath.Join(dir, "dominant.tsv")
		check(os.WriteFile(table, []byte(dominantSizes), 0o600))
	}
	fitted, args := buildFitted(dir, table), []string{"-sizes", table}
	fmt.Print(head)
	printChurns(fitted, ", fitted", args, directName, heapName)
	printChurns(self(), "", args, directName, heapName, mcacheName, "make", "gRPC")

	fmt.Print("\n| 1 GiB live under churn | Peak RSS MiB | Collector CPU s | Elapsed s |\n|---|--:|--:|--:|\n")
	for _, who := range []string{directName, heapName, "make"} {
		u, err := inProcess[usage](self(), "gigabyte "+who, os.Args[1:]...)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f | %.2f | %.1f |\n", who, u.Peak/mib, u.CollectorSeconds, u.Seconds)
	}
	fmt.Print("\n| Memory | Appending to 1 GiB, over 100 MiB | Chunks for 64 Ps that each hold 1 KiB now and then |\n|---|--:|--:|\n")
	for _, who := range []string{directName, heapName} {
		seconds := func(size int) float64 {
			return must(inProcess[usage](self(), fmt.Sprint("append ", size, " ", who))).Seconds
		}
		var ratios []float64
		for range *runs {
			ratios = append(ratios, seconds(1024*mib)/seconds(100*mib))
		}
		fmt.Printf("| %s | %.1f | %d |\n", who, median(ratios), chunksUnderLightUse(who == directName))
	}
	return nil
}
