package suite

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type direct = bytebuf.PooledDirectByteBuf

// fillUp allocates until the cap refuses.
func fillUp(a *bytebuf.PooledAllocator, size int) (all []direct) {
	for b, err := a.DirectBuffer(size); err == nil; b, err = a.DirectBuffer(size) {
		all = append(all, b)
	}
	return all
}

// thin releases all but every nth buffer.
func thin(all []direct, n int) (kept []direct) {
	for i, b := range all {
		if i%n == 0 {
			kept = append(kept, b)
		} else {
			b.Release()
		}
	}
	return kept
}

func TestSurvivorsDoNotPinTheCap(t *testing.T) {
	needPurging(t)
	a := fourChunks(t)
	kept := thin(fillUp(a, bytebuf.PageSize), 32*max(os.Getpagesize()/bytebuf.PageSize, 1)) // each pins a page of the system's
	defer releaseAll(kept)
	for _, b := range kept {
		must(b.WriteString("survivor"))
	}
	small := 100
	if raceBuild || debugBuild {
		small = 1000
	}
	for _, size := range []int{chunk / 16, 2 * chunk, chunk, small, chunk / 16} {
		large := fillUp(a, size)
		s := a.Stats().Direct
		assert.Greater(t, s.LiveBytes+int64(size), chunks(4)*9/10, size)
		assert.LessOrEqual(t, s.ReservedBytes, chunks(4))
		releaseAll(large)
	}
	for _, b := range kept {
		require.Equal(t, "survivor", string(b.Bytes()))
	}
}

func TestASurvivorPinsOnlyItsChunkWherePagesCannotGoBack(t *testing.T) {
	a := fourChunks(t)
	all := fillUp(a, chunk/64)
	kept := thin(all, len(all)/4)
	b, err := a.DirectBuffer(chunk)
	if canPurge {
		require.NoError(t, err)
		b.Release()
	} else {
		require.ErrorIs(t, err, bytebuf.ErrOutOfMemory, "each chunk has a survivor")
	}
	releaseAll(kept[1:])
	must(a.DirectBuffer(3 * chunk)).Release()
	kept[0].Release()
}

func TestWaiterGetsTheRoomAroundSurvivors(t *testing.T) {
	needPurging(t)
	a := fourChunks(t)
	all, done := fillUp(a, chunk/64), make(chan bool)
	go func() { done <- must(a.DirectBufferContext(soon(t), 3*chunk)).Release() }()
	awaitWaiters(t, a, 1)
	defer releaseAll(thin(all, 8))
	assert.True(t, <-done)
}

func TestChurnFillsTheCap(t *testing.T) {
	needPurging(t)
	a, random := fourChunks(t), rand.New(rand.NewPCG(1, 1))
	var all []direct
	defer func() { releaseAll(all) }()
	for {
		b, err := a.DirectBuffer(int(16 * math.Exp2(16*random.Float64())))
		if err != nil {
			break
		}
		if all = append(all, b); random.IntN(20) > 0 {
			i := random.IntN(len(all))
			all[i].Release()
			all[i], all = all[len(all)-1], all[:len(all)-1]
		}
	}
	percent := int64(90)
	if os.Getpagesize() > bytebuf.PageSize {
		percent = 85 // a free page counts for as long as it shares one of the system's with a live one
	}
	assert.Greater(t, a.Stats().Direct.LiveBytes, chunks(4)*percent/100)
}

func TestRefusalChangesNothingAndSaysWhy(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // with one cache the slots come in order, so each page keeps a survivor
	a := fourChunks(t)
	defer releaseAll(thin(fillUp(a, bytebuf.PageSize/2), 2))
	a.Trim()
	before, size := a.Stats().Direct, 4*bytebuf.PageSize
	err := second(a.DirectBuffer(size))
	require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
	require.ErrorContains(t, err, fmt.Sprintf("cap of %d bytes of direct memory, of which %d are live", chunks(4), before.LiveBytes))
	after := a.Stats().Direct
	assert.Equal(t, []int64{before.LiveBytes, before.ReservedBytes, before.Refusals + 1}, []int64{after.LiveBytes, after.ReservedBytes, after.Refusals})
	assert.Less(t, testing.AllocsPerRun(100, func() { _ = second(a.DirectBuffer(size)) }), 100.0)
}

func TestRefusedRequestDoesNotCountAsPassingAWaiter(t *testing.T) {
	a := oneChunk(t)
	held, done := must(a.DirectBuffer(64)), make(chan bool)
	go func() { done <- must(a.DirectBufferContext(soon(t), chunk)).Release() }()
	awaitWaiters(t, a, 1)
	for _, size := range []int{2 * chunk, chunk, chunk} {
		require.ErrorIs(t, second(a.DirectBuffer(size)), bytebuf.ErrOutOfMemory)
	}
	must(a.DirectBuffer(chunk / 16)).Release()
	held.Release()
	assert.True(t, <-done)
}
