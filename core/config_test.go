package core

import (
	"bytes"
	"cmp"
	"log"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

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
			DisableTinyCache: true, DisableSmallCache: true, DisableNormalCache: true, ExplicitCachesOnly: true,
			PreferDirect: true, DisableCache: true, ZeroOnRelease: true, IdleTimeout: -time.Second, LeakDetection: LeakParanoid,
		}, ParseSettings("MaxHeapBytes= 1G ,maxdirectbytes=512MiB,heaparenas=1,directarenas=9,directarenas=2,tinycachesize=3,"+
			"smallcachesize=4,normalcachesize=5,cachetriminterval=6,maxcachedcapacity=64k,alignment=64,preferdirect=1,"+
			"disabletinycache=1,disablesmallcache=1,disablenormalcache=1,explicitcachesonly=1,type=Unpooled,"+
			"disablecache=true,zeroonrelease=1,idletimeout=-1s,leakdetection=Paranoid", g))
	}))
	for _, bad := range []string{
		"maxheapbytes=lots", "heaparenas=-1", "alignment=3", "maxcachedcapacity=4g",
		"idletimeout=5", "leakdetection=on", "colour=blue", "type=adaptive", "heaparenas",
	} {
		out := logged(func() { assert.Equal(t, Config{DirectArenas: 2}, ParseSettings(bad+",directarenas=2", g)) })
		assert.Equal(t, 1, strings.Count(out, "\n"), out)
		assert.Contains(t, out, bad)
	}
}

func TestLeaksAreLoggedByDefault(t *testing.T) {
	out := logged(func() { logLeak(Leak{Kind: "view", Site: "a.go:1"}) })
	assert.Regexp(t, "ERROR .* view .*site=a.go:1", out)
	assert.Equal(t, "LeakLevel(9)", LeakLevel(9).String())
}

func TestParseUnpooledSettings(t *testing.T) {
	g := NewGeometry(8192, 11, Runs)
	assert.Empty(t, logged(func() {
		for text, want := range map[string]bool{"": false, "type=pooled,bad": false, "type=unpooled,type=pooled": false, "maxheapbytes=1k, Type = UNPOOLED": true} {
			c, asked := ParseUnpooledSettings(text, g)
			assert.Equal(t, want, asked, text)
			assert.Equal(t, want, c.MaxHeapBytes == 1024, "its cap may be below a chunk")
		}
	}))
}

func TestCapAsAPercentage(t *testing.T) {
	g := NewGeometry(4096, 0, Runs)
	c, total := ParseSettings("maxdirectbytes=50%,maxheapbytes=25%,maxheapbytes=x%", g), cmp.Or(SystemMemory(), 1<<30)
	assert.Equal(t, []int64{total / 2, total / 4}, []int64{c.MaxDirectBytes, c.MaxHeapBytes})
}

func TestASmallCapBecomesOneChunk(t *testing.T) {
	for _, value := range []string{"12MiB", "1", "0.00001%"} {
		out := logged(func() {
			c := ParseSettings("maxdirectbytes="+value+",maxheapbytes="+value, NewGeometry(8192, 11, Runs))
			assert.Equal(t, Config{MaxHeapBytes: 16 << 20, MaxDirectBytes: 16 << 20}, c)
		})
		assert.Equal(t, 2, strings.Count(out, "bytes=16777216"), out)
	}
}

func TestEveryFieldHasANameInBYTEBUF(t *testing.T) {
	for field := range reflect.TypeFor[Config]().Fields() {
		if field.Type.Kind() != reflect.Func {
			assert.Contains(t, new(Config).fields(1), strings.ToLower(field.Name), "add Config.%s to the fields in config_env.go", field.Name)
		}
	}
}
