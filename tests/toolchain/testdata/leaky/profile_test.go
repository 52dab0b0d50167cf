package leaky

import (
	"os"
	"runtime/pprof"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func writeProfile(t *testing.T, name string) {
	f, err := os.Create(name)
	require.NoError(t, err)
	require.NoError(t, pprof.Lookup(bytebuf.ProfileName).WriteTo(f, 0))
	require.NoError(t, f.Close())
}

var kept [][]byte

// malloc is the one wrapper that a port has.
func malloc(t *testing.T, n int) {
	p, err := bytebuf.Default().DirectSlices().Get(n)
	require.NoError(t, err)
	kept = append(kept, p)
}

func fillAtStart(t *testing.T) { malloc(t, 4096) }
func loseSmall(t *testing.T)   { malloc(t, 256) }
func loseLarge(t *testing.T)   { malloc(t, 1<<20) }

// Between the two profiles, a few large slices take 400 MiB and a great many small ones take 100.
func TestSlicesPileUp(t *testing.T) {
	for range 200_000 {
		fillAtStart(t)
	}
	writeProfile(t, "before.prof")
	for range 400 {
		loseLarge(t)
		for range 1024 {
			loseSmall(t)
		}
	}
	writeProfile(t, "after.prof")
}
