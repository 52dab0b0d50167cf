package suite

import (
	"errors"
	"flag"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var (
	stressOps  = flag.Int64("stress.ops", 0, "buffers that TestStress stamps and verifies (default: a second's worth)")
	stressSeed = flag.Uint64("stress.seed", 1, "seed of TestStress")
)

// A parcel is a buffer or a plain slice whose every byte follows from a stamp.
type parcel struct {
	b     buf
	slice []byte
	stamp int
}

// pattern is the source of stamps: a parcel holds the bytes from its stamp on.
var pattern = func() []byte {
	p := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(p)
	return p
}()

type stresser struct {
	t       *testing.T
	a       *bytebuf.PooledAllocator
	slices  *bytebuf.SlicePool
	cache   *bytebuf.Cache
	rand    *rand.Rand
	corrupt *atomic.Int64
}

func (s *stresser) size() int {
	if s.rand.IntN(200) == 0 {
		return s.rand.IntN(100_000)
	}
	return s.rand.IntN(16 << s.rand.IntN(8))
}

func (s *stresser) stamp() (p parcel, err error) {
	size := s.size()
	p.stamp = s.rand.IntN(len(pattern) / 2)
	content := pattern[p.stamp:][:size]
	switch s.rand.IntN(8) {
	case 0:
		p.slice, err = s.slices.Get(size)
		copy(p.slice, content)
		return p, err
	case 1:
		p.b, err = boxed(s.cache.UnsafeDirectBuffer(size))
	case 2:
		p.b, err = boxed(s.a.DirectBuffer(size / 4)) // to grow
	default:
		p.b, err = pooledKinds[s.rand.IntN(4)].alloc(allocators{pooled: s.a}, size)
	}
	if err != nil {
		return p, err
	}
	_, err = p.b.Write(content)
	switch b := p.b; s.rand.IntN(16) {
	case 0, 1:
		p.b = bytebuf.RetainedSlice(b, size/2, size-size/2)
		p.stamp += size / 2
		b.Release()
	case 2:
		c := s.a.CompositeBuffer()
		p.b, err = c, errors.Join(err, c.Append(b), second(c.Write(pattern[p.stamp+size:][:9])))
	}
	return p, err
}

func (s *stresser) verify(p parcel) {
	got := p.slice
	if p.b != nil {
		got = p.b.Bytes()
	}
	if string(got) != string(pattern[p.stamp:][:len(got)]) {
		s.corrupt.Add(1)
	}
	switch b := p.b.(type) {
	case nil:
		s.slices.Put(p.slice)
	case bytebuf.PooledUnsafeDirectByteBuf:
		b.ReleaseTo(s.cache)
	default:
		b.Release()
	}
}

// run keeps some parcels, and trades batches of them with the other goroutines.
func (s *stresser) run(ops int64, trade chan []parcel) {
	held := make([]parcel, 300)
	for i := range ops {
		p, err := s.stamp()
		if err != nil {
			s.t.Error(err)
			break
		}
		k := s.rand.IntN(len(held))
		s.verify(held[k])
		held[k] = p
		if i%256 == 0 {
			trade <- held
			held = <-trade
		}
		if i%20_000 == 0 {
			s.cache.Close()
			s.cache = s.a.NewCache()
		}
	}
	for _, p := range held {
		s.verify(p)
	}
}

// disturb does all that may go on beside allocation, until stop is closed.
func disturb(t *testing.T, a *bytebuf.PooledAllocator, stop chan struct{}) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	r := rand.New(rand.NewPCG(*stressSeed, 0))
	for {
		select {
		case <-stop:
			return
		case <-time.After(2 * time.Millisecond):
		}
		switch r.IntN(4) {
		case 0:
			a.Trim()
		case 1:
			runtime.GC()
		case 2:
			runtime.GOMAXPROCS(1 + r.IntN(8))
		}
		assert.GreaterOrEqual(t, a.MemoryMap().Direct.LiveBytes, int64(0))
	}
}

// Run this with and without -race: only the build without it pins goroutines.
func TestStress(t *testing.T) {
	const workers = 6
	ops := *stressOps
	if ops == 0 {
		ops = 1_500_000
		if raceBuild || debugBuild || testing.Short() {
			ops = 60_000
		}
	}
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{
		IdleTimeout: 4 * time.Millisecond, SmallCacheSize: 32,
		OnLeak: func(l bytebuf.Leak) { t.Error(l) },
	}))
	var corrupt atomic.Int64
	var work, background sync.WaitGroup
	stop, trade := make(chan struct{}), make(chan []parcel, workers+1)
	trade <- make([]parcel, 300) // so that nobody gets its own batch back at once
	background.Go(func() { disturb(t, a, stop) })
	newStresser := func(id uint64) *stresser {
		return &stresser{t, a, a.DirectSlices(), a.NewCache(), rand.New(rand.NewPCG(*stressSeed, id)), &corrupt}
	}
	for id := range uint64(workers) {
		work.Go(func() {
			s := newStresser(id + 1)
			s.run((ops+workers-1)/workers, trade)
			s.cache.Close()
		})
	}
	work.Wait()
	close(stop)
	background.Wait()
	last := newStresser(0)
	for _, p := range <-trade {
		last.verify(p)
	}
	last.cache.Close()

	require.NoError(t, a.Close())
	t.Logf("%d operations, %d corrupt buffers, %d bytes reserved after Close", ops, corrupt.Load(), reserved(a))
	assert.Zero(t, corrupt.Load())
	assert.Zero(t, reserved(a))
}
