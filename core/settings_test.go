package core

import (
	"bytes"
	"log"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "8192": 8192, "8k": 8192, "8K": 8192, "8KiB": 8192, "8KB": 8192, "8 kb": 8192, "8Ki": 8192, "7B": 7,
		"512MiB": 512 << 20, "512m": 512 << 20, " 1G ": 1 << 30, "1.5g": 3 << 29, "2T": 2 << 40, "9223372036854775807": 1<<63 - 1,
	} {
		got, err := ParseSize(text)
		require.NoError(t, err)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "k", "-1", "+1", "1.5", "1.k", "1x", "1kk", "1ib", "1 2", "1e3", "0x10", "1_0", "8388608T", "9223372036854775808"} {
		_, err := ParseSize(text)
		assert.ErrorContains(t, err, `"`+text+`"`)
	}
}

// Whatever ParseSize accepts must have the value that exact arithmetic gives.
func FuzzParseSize(f *testing.F) {
	for _, seed := range []string{"8k", " 1.25 GiB", "8388607.999999999t", ".5m", "1..2"} {
		f.Add(seed)
	}
	form := regexp.MustCompile(`^([0-9]*\.?[0-9]+)[\s\v\x{85}\pZ]*(?:([kmgt])i?)?b?$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseSize(text)
		if err != nil {
			require.Zero(t, got)
			return
		}
		m := form.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
		require.NotNil(t, m)
		number, _ := new(big.Rat).SetString("0" + m[1])
		want := new(big.Int).Lsh(number.Num(), 10*uint(strings.Index("-kmgt", m[2])))
		require.Equal(t, want.Div(want, number.Denom()).String(), big.NewInt(got).String())
	})
}

// logged returns what f sends to the default logger.
func logged(f func()) string {
	var out bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&out)
	f()
	return out.String()
}

func TestParseSettings(t *testing.T) {
	g := NewGeometry(8192, 11, Runs)
	assert.Empty(t, logged(func() {
		assert.Equal(t, Config{}, ParseSettings(" , ", g))
		assert.Equal(t, Config{
			MaxHeapBytes: 1 << 30, MaxDirectBytes: 512 << 20, HeapArenas: 1, DirectArenas: 2,
			TinyCacheSize: 3, SmallCacheSize: 4, NormalCacheSize: 5, CacheTrimInterval: 6, MaxCachedCapacity: 64 << 10, Alignment: 64,
			PreferDirect: true, DisableCache: true, ZeroOnRelease: true, IdleTimeout: -time.Second, LeakDetection: LeakParanoid,
		}, ParseSettings("MaxHeapBytes= 1G ,maxdirectbytes=512MiB,heaparenas=1,directarenas=9,directarenas=2,tinycachesize=3,"+
			"smallcachesize=4,normalcachesize=5,cachetriminterval=6,maxcachedcapacity=64k,alignment=64,preferdirect=1,"+
			"disablecache=true,zeroonrelease=1,idletimeout=-1s,leakdetection=Paranoid", g))
	}))
	for _, bad := range []string{
		"maxheapbytes=lots", "maxheapbytes=1k", "heaparenas=-1", "alignment=3", "maxcachedcapacity=4g",
		"idletimeout=5", "leakdetection=on", "colour=blue", "heaparenas",
	} {
		out := logged(func() { assert.Equal(t, Config{DirectArenas: 2}, ParseSettings(bad+",directarenas=2", g)) })
		assert.Equal(t, 1, strings.Count(out, "\n"), out)
		assert.Contains(t, out, bad)
	}
}

func TestLeaksAreLoggedByDefault(t *testing.T) {
	out := logged(func() { (*newDetector(LeakSampled, nil, nil).sample(true))(Leak{Kind: "view", Site: "a.go:1"}) })
	assert.Regexp(t, "ERROR .* view .*site=a.go:1", out)
	assert.Equal(t, "LeakLevel(9)", LeakLevel(9).String())
}
