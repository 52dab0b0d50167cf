package arena

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/budget/budgettest"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

const page = 4096

// A rig is a group of two arenas on a fake system.
type rig struct {
	*testing.T
	*Group
	system  *budgettest.System
	classes sizeclass.Map
	out     []Slot
}

func newRig(t *testing.T, buddy bool, order int, limit int64) *rig {
	r := &rig{T: t, system: new(budgettest.System)}
	r.Group = &Group{Geometry: sizeclass.New(page, order, buddy), Budget: &budget.Budget{Source: r.system.Source(), Limit: limit}, KeepHuge: true}
	r.Init(2)
	r.classes.Init(r.Geometry.Classes, 0)
	return r
}

func (r *rig) alloc(arena, size int) (slot Slot) {
	var err error
	if class := r.classes.Of(size); class == sizeclass.None {
		slot, err = r.Arenas[arena].AllocHuge(size)
	} else {
		var one [1]Slot
		_, err = r.Arenas[arena].Alloc(class, one[:], &Request{Grow: true})
		slot = one[0]
	}
	require.NoError(r, err)
	r.out = append(r.out, slot)
	return slot
}

func (r *rig) free(slots ...Slot) {
	for _, slot := range slices.Clone(slots) {
		r.out = slices.DeleteFunc(r.out, func(s Slot) bool { return &s.Mem[:1][0] == &slot.Mem[:1][0] })
		if class := slot.Span.Class(); class == sizeclass.None {
			r.FreeHuge(slot.Span)
		} else {
			r.Arenas[slot.Span.Arena()].Free([]Slot{slot}, 0)
		}
	}
}

func TestRandomUse(t *testing.T) {
	for seed := range uint64(28) {
		order, random := int(seed/4), rand.New(rand.NewPCG(seed, 0))
		r := newRig(t, seed%2 == 0, order, 0)
		for step := range 300 {
			switch n := random.IntN(10); {
			case n < 5 || len(r.out) == 0:
				mem := r.alloc(random.IntN(2), 1+random.IntN(32<<random.IntN(order+9))).Mem
				copy(mem[:cap(mem)], bytes.Repeat([]byte{byte(1 + step%255)}, cap(mem)))
			case n < 9:
				s := r.out[random.IntN(len(r.out))]
				mem := s.Mem[:cap(s.Mem)]
				require.True(t, mem[0] != 0 && bytes.Equal(mem[1:], mem[:len(mem)-1]), "seed %d: a slot was overwritten", seed)
				r.free(s)
			default:
				r.Sweep(Age(1 + random.IntN(int(Expired))))
				r.SweepSubpages(Age(1 + random.IntN(int(Expired))))
			}
			require.NoError(t, r.Validate(r.out), "seed %d, step %d", seed, step)
		}
		r.free(r.out...)
		assert.False(t, r.Sweep(Expired))
		assert.Zero(t, r.Budget.Reserved())
	}
}

func TestValidateFindsASlotThatIsLostOrShared(t *testing.T) {
	r := newRig(t, false, 4, 0)
	s := r.alloc(0, 100)
	require.ErrorContains(t, r.Validate(nil), "true bitmap")
	require.ErrorContains(t, r.Validate([]Slot{s, s}), "one holder")
}

func TestOnlyTheFirstOfABatchIsWorthAChunk(t *testing.T) {
	r := newRig(t, false, 2, 0)
	for _, grow := range []bool{false, true} {
		batch := make([]Slot, 10)
		n, err := r.Arenas[0].Alloc(r.classes.Of(page), batch, &Request{Grow: grow})
		r.out = append(r.out, batch[:n]...)
		require.NoError(t, err)
		assert.Equal(t, map[bool]int{true: 4}[grow], n)
	}
	require.NoError(t, r.Validate(r.out))
}

func TestFreePagesAroundASurvivorGoBack(t *testing.T) {
	for _, buddy := range []bool{false, true} {
		const size, slots = 16 * page, 16
		r := newRig(t, buddy, 8, 0)
		for range slots {
			r.alloc(0, size)
		}
		r.free(slices.Delete(slices.Clone(r.out), 5, 6)...)
		for range Idle {
			require.True(t, r.Sweep(1))
		}
		assert.Zero(t, r.system.Accounts().Purged, "before the timeout")
		for range 2 {
			assert.False(t, r.Sweep(1))
		}
		assert.Equal(t, (slots-1)*size, r.system.Accounts().Purged, "each free page, once")
		require.NoError(t, r.Validate(r.out))
	}
}

// A system page may hold several of ours, and is freed only by a purge that covers it all.
func TestNeighboursThatExpireApartArePurgedTogether(t *testing.T) {
	for _, buddy := range []bool{false, true} {
		r, longest := newRig(t, buddy, 4, 0), 0
		r.Budget.Purge = func(_ budget.Block, mem []byte) bool { longest = max(longest, len(mem)); return true }
		slots := []Slot{r.alloc(0, 4*page), r.alloc(0, 4*page), r.alloc(0, 8*page)}
		for _, slot := range slots[:2] {
			r.free(slot)
			r.Sweep(Expired)
		}
		assert.Equal(t, 8*page, longest)
	}
}

func TestHugeBlocksWaitForTheNextRequest(t *testing.T) {
	const chunk = page << 4
	r := newRig(t, false, 4, 0)
	r.free(r.alloc(0, 3*chunk), r.alloc(0, 9*chunk))
	assert.Equal(t, int64(12*chunk), r.SpareBlockBytes())

	s := r.alloc(1, 2*chunk)
	assert.Equal(t, []int{2 * chunk, 3 * chunk}, []int{cap(s.Mem), s.Span.huge.counted}, "the best fit, from any arena")
	assert.Equal(t, 2*chunk, s.Stale())
	assert.Zero(t, r.alloc(0, 4*chunk).Stale(), "it would leave most of a block unused")
	require.NoError(t, r.Validate(r.out))

	r.Sweep(Idle)
	r.free(r.out...)
	r.Sweep(1)
	assert.Equal(t, int64(7*chunk), r.Budget.Reserved(), "only the idle one goes")
	r.DropSpares()
	assert.Zero(t, r.Budget.Reserved())
}

func TestTailsThatCannotBeCutTakeLittleOfACap(t *testing.T) {
	r := newRig(t, false, 0, 100*page)
	r.free(r.alloc(0, 10*page), r.alloc(0, 10*page))
	assert.Zero(t, r.alloc(0, 6*page).Stale(), "a 32nd of the cap is three pages")
	assert.Positive(t, r.alloc(0, 7*page).Stale())
	assert.Zero(t, r.alloc(0, 9*page).Stale())
	assert.Positive(t, r.alloc(0, 10*page).Stale())
	require.NoError(t, r.Validate(r.out))
}

func TestTheCapCutsTails(t *testing.T) {
	r := newRig(t, false, 0, 100*page)
	r.Budget.Granule = page
	r.free(r.alloc(0, 80*page))
	s := r.alloc(0, 41*page+1)
	assert.Equal(t, []bool{false, true}, []bool{r.squeeze(59 * page), r.squeeze(59*page - 1)})
	require.NoError(t, r.Validate(r.out))

	_, err := r.SqueezeResize(s.Span, 50*page, false)
	require.True(t, budget.AtCap(err), err)
	r.free(r.out[1])
	r.out[0], err = r.SqueezeResize(s.Span, 80*page, false)
	require.NoError(t, err)
	assert.Equal(t, 42*page, r.out[0].Stale())
	_, err = r.Resize(s.Span, 80*page+1, true)
	require.ErrorIs(t, err, ErrMustCopy)
	require.NoError(t, r.Validate(r.out))
}

func TestGrowingLeavesNoTrailOfBlocks(t *testing.T) {
	r := newRig(t, false, 0, 0)
	for size := 16 << 20; size < 100<<20; size += size / 4 {
		old := r.out
		r.out = nil
		r.alloc(0, size)
		assert.LessOrEqual(t, r.SpareBlockBytes(), int64(smallSpares))
		r.free(old...)
	}
}

func TestHugeBlockDisplacesSpareChunks(t *testing.T) {
	const chunk = page << 4
	r := newRig(t, false, 4, 0)
	r.free(r.alloc(0, chunk), r.alloc(0, chunk), r.alloc(0, chunk))
	r.alloc(0, 5*chunk)
	assert.Equal(t, int64(6*chunk), r.Budget.Reserved(), "one spare stays")
}

func TestBinIsWholeCacheLines(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) != 8 {
		t.Skip("the layout is tuned for 64-bit machines")
	}
	assert.Equal(t, uintptr(128), unsafe.Sizeof(bin{}))
}

func TestFreeSlotsOfASubpageGoBack(t *testing.T) {
	if osmem.PageSize() != page {
		t.Skip("the system's pages are larger than these slots")
	}
	const size = 7 * page / 4 // four to a subpage
	r := newRig(t, false, 4, 0)
	for range 4 {
		r.alloc(0, size)
	}
	r.free(r.out[1], r.out[2])
	for range Idle {
		require.True(t, r.SweepSubpages(1))
	}
	assert.Zero(t, r.system.Accounts().Purged, "before the timeout")
	for range 2 {
		assert.False(t, r.SweepSubpages(1))
	}
	assert.Equal(t, 3*page, r.system.Accounts().Purged, "the pages that no survivor touches, once")
	require.NoError(t, r.Validate(r.out))
}

func TestLoansEndOnceAndOutlastTheirSpan(t *testing.T) {
	r := newRig(t, false, 4, 0)
	slot := r.alloc(0, 100)
	address, ticket := osmem.Address(slot.Mem), slot.Ticket()
	ticket.Lend()
	loans := r.LoansAt(address)
	assert.Same(t, ticket, loans.Ticket(address))
	assert.Nil(t, loans.Ticket(address+16))
	assert.Equal(t, []bool{true, false}, []bool{ticket.End(), ticket.End()})
	assert.Equal(t, slot, loans.Slot(slot.Mem))

	keeper := r.alloc(0, 4*page)
	r.free(slot)
	r.Sweep(Expired)
	assert.Same(t, ticket, r.alloc(0, 100).Ticket(), "the same class at the same address")
	require.NoError(t, r.Validate(r.out))
	r.free(r.out...)
	r.Sweep(Expired)
	assert.Nil(t, r.LoansAt(address))
	assert.Nil(t, r.LoansAt(osmem.Address(keeper.Mem)))
}

func TestATicketLeadsToItsSlotAndBack(t *testing.T) {
	for _, buddy := range []bool{false, true} {
		r := newRig(t, buddy, 4, 0)
		for class, sc := range r.Geometry.Classes {
			tickets, seen := make([]*Ticket, 2*sc.Pages*page/sc.Size), make(map[uintptr]bool)
			n, err := r.Arenas[0].AllocTickets(uint8(class), tickets, &Request{Grow: true})
			require.NoError(t, err)
			for _, ticket := range tickets[:n] {
				slot := r.SlotOf(ticket, sc.Size)
				address := osmem.Address(slot.Mem)
				require.Same(t, ticket, r.LoansAt(address).Ticket(address))
				require.False(t, seen[address] || ticket.OnLoan())
				ticket.Lend()
				seen[address], r.out = true, append(r.out, slot)
			}
			require.NoError(t, r.Validate(r.out))
			for _, ticket := range tickets[:n] {
				require.True(t, ticket.End())
			}
			r.free(r.out...)
		}
	}
}
