package core

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

func TestPrefaultingFollowsWhatIsWritten(t *testing.T) {
	const refill, rounds = 256 << 10, 3
	mem, mapping, err := osmem.Map((rounds*probeEvery+1)*refill, 0)
	require.NoError(t, err)
	defer osmem.Unmap(mapping)
	osmem.KeepSmallPages(mem)
	resident := func(p []byte) bool { return osmem.Resident(osmem.Address(p), len(p)) }
	before := resident(mem[:refill])
	if osmem.Populate(mem[:refill]); before || !osmem.Mapped || !resident(mem[:refill]) {
		t.Skip("this system does not populate pages on request")
	}

	var p prefaulter
	var ahead [rounds]int
	for i := range rounds * probeEvery {
		fresh := mem[(i+1)*refill:][:refill]
		if p.grew(fresh); resident(fresh) {
			ahead[i/probeEvery]++
		}
		if i < probeEvery {
			clear(fresh)
		} else {
			clear(fresh[:refill/2])
		}
	}
	assert.Equal(t, [rounds]int{probeEvery - probeDelay, probeDelay - 1, 0}, ahead)
}
