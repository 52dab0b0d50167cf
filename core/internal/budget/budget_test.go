package budget_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/budget/budgettest"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

func newBudget(limit int64) (*budget.Budget, *budgettest.System) {
	s := new(budgettest.System)
	return &budget.Budget{Source: s.Source(), Name: "test", Limit: limit}, s
}

func TestCap(t *testing.T) {
	b, s := newBudget(100)
	block, err := b.Get(60)
	require.NoError(t, err)
	_, err = b.GetChunk(41, 41)
	require.ErrorIs(t, err, budget.ErrOutOfMemory)
	assert.EqualError(t, b.Refusal(7, 50), "bytebuf: out of memory: no room for 7 bytes under the cap of 100 bytes of test memory, of which 50 are live")
	assert.Equal(t, int64(60), b.Reserved())

	b.Put(block, len(block.Bytes))
	_, err = b.Get(100)
	require.NoError(t, err)
	assert.Equal(t, budgettest.Accounts{Gets: 2, Out: 1}, s.Accounts())
}

func TestRefusalReservesNothing(t *testing.T) {
	b, s := newBudget(0)
	s.Refuse = func(int) bool { return true }
	_, err := b.Get(10)
	require.ErrorIs(t, err, budgettest.ErrRefused)
	require.ErrorIs(t, err, budget.ErrOutOfMemory)
	assert.Zero(t, b.Reserved())
}

func TestChunkKeepsItsAddresses(t *testing.T) {
	if osmem.AddressesLimited() {
		t.Skip("addresses can run out here, so none are kept")
	}
	b, s := newBudget(0)
	for range 3 {
		block, err := b.GetChunk(64, 8)
		require.NoError(t, err)
		b.PutChunk(block, 8)
	}
	assert.Zero(t, b.Reserved())
	assert.Equal(t, budgettest.Accounts{Gets: 1, Out: 1, Purged: 3 * 64}, s.Accounts())
	b.DropVacant()
	assert.Zero(t, s.Accounts().Out)
}

func TestLockedChunkIsDropped(t *testing.T) {
	b, s := newBudget(0)
	b.Granule, s.Locked = 16, true
	block, err := b.GetChunk(64, 64)
	require.NoError(t, err)
	b.PutChunk(block, 64)
	assert.False(t, b.CanPurge())
	assert.Zero(t, s.Accounts().Out)
}

func TestCloseTakesBothOrNeither(t *testing.T) {
	first, _ := newBudget(0)
	second, _ := newBudget(0)
	block, err := second.Get(1)
	require.NoError(t, err)
	require.False(t, budget.Close(first, second, 0))
	_, err = first.Get(0)
	require.NoError(t, err)

	second.Put(block, len(block.Bytes))
	require.True(t, budget.Close(first, second, 0))
	require.True(t, budget.Close(first, second, 0), "again")
	_, err = first.Get(0)
	require.ErrorIs(t, err, budget.ErrClosed)
	assert.Zero(t, second.Reserved())
}
