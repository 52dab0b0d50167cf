package arena

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// squeeze reports whether the group had room.
func (r *rig) squeeze(size int) bool {
	slot, err := r.Squeeze(r.classes.Of(size), size)
	if err != nil {
		require.True(r, budget.AtCap(err), err)
		return false
	}
	copy(slot.Mem[:cap(slot.Mem)], bytes.Repeat([]byte{1}, cap(slot.Mem)))
	r.out = append(r.out, slot)
	return true
}

// touched returns the size of the pages that have been written and not purged. The fake system's purge clears them.
func (r *rig) touched() (n int64) {
	for _, a := range r.Arenas {
		for _, c := range a.chunks {
			for mem := range slices.Chunk(c.block.Bytes, r.Budget.Granule) {
				if bytes.IndexByte(mem, 1) >= 0 {
					n += int64(len(mem))
				}
			}
		}
	}
	return n
}

func TestRandomUseAtTheCap(t *testing.T) {
	for seed := range uint64(24) {
		order, random := 4+int(seed%4), rand.New(rand.NewPCG(seed, 0))
		r := newRig(t, seed%8 < 4, order, page<<order*5/2)
		r.Budget.Granule = page << (seed / 8 * 2)
		for step := range 250 {
			switch n := random.IntN(20); {
			case n < 11 || len(r.out) == 0:
				before := r.Budget.Reserved()
				if !r.squeeze(1+random.IntN(page<<random.IntN(order+2))) && r.Budget.Granule == page && !r.system.Locked {
					assert.GreaterOrEqual(t, r.Budget.Reserved(), before-page<<order, "a refusal purges nothing but a spare chunk")
				}
			case n < 19:
				s := r.out[random.IntN(len(r.out))]
				require.Equal(t, -1, bytes.IndexByte(s.Mem[:cap(s.Mem)], 0), "seed %d: a slot was purged", seed)
				r.free(s)
			default:
				r.Sweep(Age(1 + random.IntN(int(Expired))))
				r.system.Locked = seed%3 == 0 && step > 150
			}
			require.NoError(t, r.Validate(r.out), "seed %d, step %d", seed, step)
			require.LessOrEqual(t, r.touched(), r.Budget.Reserved(), "seed %d, step %d", seed, step)
		}
		r.free(r.out...)
		r.Sweep(Expired)
		assert.Zero(t, r.Budget.Reserved())
	}
}

func TestFreePagesStopCounting(t *testing.T) {
	const chunk = page << 6
	for _, locked := range []bool{false, true} {
		r := newRig(t, false, 6, 2*chunk)
		r.Budget.Granule, r.system.Locked = page, locked
		for r.squeeze(4 * page) {
			continue
		}
		for i, s := range slices.Clone(r.out) {
			if i%4 > 0 {
				r.free(s)
			}
		}
		assert.False(t, r.squeeze(2*chunk-page), "it could not fit")
		assert.Equal(t, []int64{2 * chunk, 0}, []int64{r.Budget.Reserved(), int64(r.system.Accounts().Purged)})

		assert.Equal(t, []bool{!locked, !locked, false}, []bool{r.squeeze(chunk), r.squeeze(chunk / 2), r.squeeze(16 * page)})
		assert.Equal(t, int64(2*chunk), r.Budget.Reserved())
		require.NoError(t, r.Validate(r.out))
	}
}
