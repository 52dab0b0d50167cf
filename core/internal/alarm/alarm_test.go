package alarm

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func counting() (*Alarm, *atomic.Int32) {
	rings := new(atomic.Int32)
	return &Alarm{Ring: func() { rings.Add(1) }}, rings
}

func TestRingsOnceForEachSet(t *testing.T) {
	a, rings := counting()
	for want := range int32(3) {
		a.Set(time.Millisecond)
		require.Eventually(t, func() bool { return rings.Load() == want+1 }, time.Minute, time.Millisecond)
	}
	assert.False(t, a.Stop())
	assert.False(t, InBubble())
}

func TestOutlivesTheBubbleThatSetIt(t *testing.T) {
	a, rings := counting()
	synctest.Test(t, func(t *testing.T) {
		assert.True(t, InBubble())
		a.Set(10 * time.Millisecond)
	})
	require.Eventually(t, func() bool { return rings.Load() == 1 }, time.Minute, time.Millisecond)
}

func TestFollowsABubblesClock(t *testing.T) {
	a, rings := counting()
	synctest.Test(t, func(t *testing.T) {
		a.Set(time.Hour)
		time.Sleep(2 * time.Hour)
		assert.Equal(t, int32(1), rings.Load())
		a.Set(time.Hour)
	})
	assert.True(t, a.Stop(), "from outside")

	a.Set(time.Hour)
	synctest.Test(t, func(t *testing.T) { assert.True(t, a.Stop(), "from inside") })
	assert.Equal(t, int32(1), rings.Load())
}
