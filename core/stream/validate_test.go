package stream

import "github.com/stretchr/testify/require"

// validate checks every invariant of a reader that no call is using.
func (r *Reader) validate(t require.TestingT) {
	require.True(t, 0 <= r.r && r.r <= r.w && r.w <= len(r.buf), "the indexes are within the block")
	require.True(t, r.block == nil && len(r.buf) == 0 || r.block != nil && &r.buf[0] == &r.block.bytes[0], "buf is the block")
	require.False(t, r.flushing || r.source.copying, "no call is under way")
	require.Zero(t, r.gate.state.Load()&countMask, "no call is inside the gate")
	require.Equal(t, r.supply.Pool.ZeroOnRelease(), r.clears())
	require.Zero(t, r.supply.held.Load())
	tab := r.tab.Load()
	if tab == nil {
		require.Zero(t, r.ahead)
		return
	}
	tab.mu.Lock()
	defer tab.mu.Unlock()
	require.Nil(t, tab.endWait)
	require.True(t, tab.charge == 0 || tab.charge <= len(r.buf) && len(r.buf) > maxBlock, "only a large block is charged")
	if r.gate.isShut() {
		require.True(t, tab.charge == 0 && tab.frame == nil, "a closed reader has nothing of the pool's")
		return
	}
	require.Equal(t, r.ahead > 0, tab.frame != nil, "the bytes ahead are in the tab's frame")
	require.True(t, tab.frame == nil || tab.frame.RefCnt(tab.frame.Gen) == 1 && tab.frame.Writer() >= r.ahead && r.err == nil)
}

// validate checks every invariant of a writer that no call is using.
func (w *Writer) validate(t require.TestingT) {
	require.False(t, w.sending, "no call is under way")
	require.Zero(t, w.gate.state.Load()&countMask, "no call is inside the gate")
	require.True(t, w.block == nil && cap(w.buf) == 0 || w.block != nil && &w.buf[:1][0] == &w.block.bytes[0], "buf is the block")
	if w.err != nil {
		require.True(t, w.block == nil && w.queue == nil, "a writer that has stopped holds nothing")
		return
	}
	queued := 0
	if w.queue != nil {
		for _, p := range w.queue.parts {
			require.LessOrEqual(t, p.at, len(w.buf))
			queued += len(p.data)
		}
	}
	require.Equal(t, queued, w.appended)
}
