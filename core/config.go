package core

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// The generator copies the fields of Config, with their comments, into the documentation of every
// generated package. So run go generate after any change to them.

// Config tunes an allocator. In every field, zero asks for the default.
type Config struct {
	// HeapArenas and DirectArenas bound the number of arenas. The default is
	// 2 × GOMAXPROCS, or fewer if half the cap would not give each three chunks.
	HeapArenas, DirectArenas int

	// PreferDirect makes Buffer return direct memory.
	PreferDirect bool

	// TinyCacheSize, SmallCacheSize and NormalCacheSize bound the slots that one
	// cache keeps of each size class, for buffers and again for slices. The defaults are 512, 256 and 64. Only the
	// buddy layout has tiny classes, so in the default layout TinyCacheSize and
	// DisableTinyCache do nothing.
	TinyCacheSize, SmallCacheSize, NormalCacheSize int

	// MaxCachedCapacity is the largest slot that is cached. By default any slot is, within
	// the cache's allowance of bytes.
	MaxCachedCapacity int

	// CacheTrimInterval is the number of allocations after which a cache gives
	// back the slots it did not need for them; 8192 by default.
	CacheTrimInterval int

	// DisableCache sends every allocation and release to an arena, and keeps no
	// freed huge block.
	DisableCache bool

	// Alignment aligns direct buffers. It is a power of two up to the page size.
	Alignment int

	// MaxHeapBytes and MaxDirectBytes cap ReservedBytes; by default there is no
	// cap. A pooled allocator needs room for at least one chunk. Free pages of direct
	// memory stop counting when the cap needs their room. A heap chunk counts whole.
	MaxHeapBytes, MaxDirectBytes int64

	// IdleTimeout is how long memory lies unused before it goes back to the
	// system; 5 s by default. If it is negative, memory stays until Trim.
	IdleTimeout time.Duration

	// ZeroOnRelease clears memory when a buffer gives it up.
	ZeroOnRelease bool

	// LeakDetection selects the buffers that are watched for leaks.
	LeakDetection LeakLevel

	// OnLeak receives one report for each stack that leaks. It runs on a cleanup
	// goroutine of the runtime and must not block. The default logs to log/slog.
	OnLeak func(Leak)

	// DisableTinyCache, DisableSmallCache and DisableNormalCache turn off the
	// caching of one kind of size class.
	DisableTinyCache, DisableSmallCache, DisableNormalCache bool

	// ExplicitCachesOnly caches slots only in a Cache that the program has made,
	// and not for each P.
	ExplicitCachesOnly bool
}

const (
	maxArenas    = 4096
	maxCacheSize = 1 << 20
)

// check returns an error for the first field that is out of range.
func (c *Config) check(g *Geometry, pooled bool) error {
	refuse := func(field string, value int64, allowed string) error {
		return fmt.Errorf("%w: Config.%s is %d; it must be %s", ErrOutOfRange, field, value, allowed)
	}
	for _, f := range []struct {
		name       string
		value, max int
	}{
		{"HeapArenas", c.HeapArenas, maxArenas},
		{"DirectArenas", c.DirectArenas, maxArenas},
		{"TinyCacheSize", c.TinyCacheSize, maxCacheSize},
		{"SmallCacheSize", c.SmallCacheSize, maxCacheSize},
		{"NormalCacheSize", c.NormalCacheSize, maxCacheSize},
		{"MaxCachedCapacity", c.MaxCachedCapacity, math.MaxInt32},
		{"CacheTrimInterval", c.CacheTrimInterval, math.MaxInt32},
	} {
		if f.value < 0 || f.value > f.max {
			return refuse(f.name, int64(f.value), fmt.Sprintf("0 (the default) to %d", f.max))
		}
	}
	if a := c.Alignment; a < 0 || a > g.PageSize || a&(a-1) != 0 {
		return refuse("Alignment", int64(a), fmt.Sprintf("0 or a power of two up to the page size, %d", g.PageSize))
	}
	least, allowed := leastCap(g, pooled), "0 (no cap) or positive"
	if pooled {
		allowed = fmt.Sprintf("0 (no cap) or at least one chunk, %d", least)
	}
	switch {
	case c.MaxHeapBytes != 0 && c.MaxHeapBytes < least:
		return refuse("MaxHeapBytes", c.MaxHeapBytes, allowed)
	case c.MaxDirectBytes != 0 && c.MaxDirectBytes < least:
		return refuse("MaxDirectBytes", c.MaxDirectBytes, allowed)
	case c.LeakDetection < LeakSampled || c.LeakDetection > LeakParanoid:
		return refuse("LeakDetection", int64(c.LeakDetection), "LeakSampled, LeakDisabled, LeakAdvanced or LeakParanoid")
	}
	return nil
}

// leastCap returns the smallest cap that an allocator can work under.
func leastCap(g *Geometry, pooled bool) int64 {
	if pooled {
		return int64(g.chunkSize())
	}
	return 1
}

// stockLimit returns the number of slots of a class that one cache may keep.
func (c *Config) stockLimit(class sizeclass.Class) int {
	limit, off := cmp.Or(c.NormalCacheSize, 64), c.DisableNormalCache
	switch class.Kind {
	case sizeclass.Tiny:
		limit, off = cmp.Or(c.TinyCacheSize, 512), c.DisableTinyCache
	case sizeclass.Small:
		limit, off = cmp.Or(c.SmallCacheSize, 256), c.DisableSmallCache
	}
	if off || c.DisableCache || class.Size > cmp.Or(c.MaxCachedCapacity, math.MaxInt) {
		return 0
	}
	return limit
}

// cacheRules returns those of the caches' rules that the settings decide.
func (c *Config) cacheRules(classes []sizeclass.Class) cache.Rules {
	r := cache.Rules{
		Limit: c.stockLimit, OwnedOnly: c.ExplicitCachesOnly, SlowOnly: build.Debug,
		TrimInterval: cmp.Or(c.CacheTrimInterval, 8192), IdleTimeout: cmp.Or(c.IdleTimeout, cache.DefaultIdleTimeout),
	}
	for _, sc := range classes {
		if sc.Size <= c.MaxCachedCapacity {
			r.LeastAllowance = int64(sc.Size)
		}
	}
	return r
}

// defaultArenas returns the number of arenas that suits a cap.
func defaultArenas(limit int64, chunkSize int) int {
	n := int64(min(2*runtime.GOMAXPROCS(0), maxArenas))
	if limit > 0 {
		n = min(n, limit/2/3/int64(chunkSize))
	}
	return int(max(n, 1))
}
