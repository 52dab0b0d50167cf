package budget

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyTheFirstWaiterTries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q Queue
		var tries [3]atomic.Int32
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan error)
		for i, ctx := range []context.Context{ctx, t.Context(), t.Context()} {
			go func() { done <- q.Wait(ctx, func() bool { return tries[i].Add(1) == 3 }) }()
			synctest.Wait()
		}
		q.Wake()
		synctest.Wait()
		assert.Equal(t, []int32{2, 0, 0}, []int32{tries[0].Load(), tries[1].Load(), tries[2].Load()})

		cancel()
		require.ErrorIs(t, <-done, context.Canceled)
		synctest.Wait()
		assert.EqualValues(t, 1, tries[1].Load(), "the next has its turn")
		q.End()
		require.ErrorIs(t, <-done, ErrClosed)
		require.ErrorIs(t, <-done, ErrClosed)
		assert.Zero(t, q.Len())
	})
}
