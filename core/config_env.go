package core

import (
	"github.com/bufsmith/bufsmith/core/internal/settings"
	"github.com/bufsmith/bufsmith/core/internal/sysmem"
)

// ParseSettings reads the value of the BYTEBUF environment variable: name=value
// pairs between commas, named after the fields of [Config] in any case. It logs one
// warning for each bad pair, and the result is always valid for g. A bad pair is ignored,
// except that a cap which names an amount is replaced with the nearest that is allowed.
func ParseSettings(text string, g Geometry) Config { return parseSettings(text, &g, true) }

func parseSettings(text string, g *Geometry, pooled bool) Config {
	return settings.Parse(text,
		func(c *Config) map[string]settings.Field { return c.fields(leastCap(g, pooled)) },
		func(c *Config) error { return c.check(g, pooled) })
}

// ParseUnpooledSettings is ParseSettings for an unpooled allocator, if the text asks for one with
// type=unpooled. Otherwise it logs nothing.
func ParseUnpooledSettings(text string, g Geometry) (c Config, asked bool) {
	var kind int
	if settings.Peek(text, "type", allocatorType(&kind)); kind == 0 {
		return c, false
	}
	return parseSettings(text, &g, false), true
}

func allocatorType(p *int) settings.Field { return settings.Choice(p, "pooled", "unpooled") }

// ParseSize reads a number of bytes as people write it: 8192, 8k, 8 KB, 1.5GiB.
// Case and outer spaces do not matter, and every unit is a power of 1024.
func ParseSize(s string) (int64, error) { return settings.ParseSize(s) }

// SystemMemory returns the memory that this process may use, or 0 if that is not known.
func SystemMemory() int64 { return sysmem.Total() }

func (c *Config) fields(leastCap int64) map[string]settings.Field {
	return map[string]settings.Field{
		"type":               allocatorType(new(int)), // only checked
		"maxheapbytes":       settings.Cap(&c.MaxHeapBytes, leastCap, SystemMemory),
		"maxdirectbytes":     settings.Cap(&c.MaxDirectBytes, leastCap, SystemMemory),
		"heaparenas":         settings.Int(&c.HeapArenas),
		"directarenas":       settings.Int(&c.DirectArenas),
		"tinycachesize":      settings.Int(&c.TinyCacheSize),
		"smallcachesize":     settings.Int(&c.SmallCacheSize),
		"normalcachesize":    settings.Int(&c.NormalCacheSize),
		"cachetriminterval":  settings.Int(&c.CacheTrimInterval),
		"maxcachedcapacity":  settings.Size(&c.MaxCachedCapacity),
		"alignment":          settings.Size(&c.Alignment),
		"preferdirect":       settings.Bool(&c.PreferDirect),
		"disablecache":       settings.Bool(&c.DisableCache),
		"disabletinycache":   settings.Bool(&c.DisableTinyCache),
		"disablesmallcache":  settings.Bool(&c.DisableSmallCache),
		"disablenormalcache": settings.Bool(&c.DisableNormalCache),
		"explicitcachesonly": settings.Bool(&c.ExplicitCachesOnly),
		"zeroonrelease":      settings.Bool(&c.ZeroOnRelease),
		"idletimeout":        settings.Duration(&c.IdleTimeout),
		"leakdetection":      settings.Choice(&c.LeakDetection, leakLevelNames[:]...),
	}
}
