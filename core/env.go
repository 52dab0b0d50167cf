package core

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"time"
)

// ParseSettings reads the value of the BYTEBUF environment variable: name=value
// pairs between commas, named after the fields of [Config] in any case. It logs one
// warning for each bad pair and ignores it, so the result is always valid for g.
func ParseSettings(settings string, g Geometry) Config {
	var c Config
	for pair := range strings.SplitSeq(settings, ",") {
		if pair = strings.TrimSpace(pair); pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		next := c
		err := next.set(strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value))
		if err == nil {
			err = next.check(&g, true)
		}
		if err != nil {
			slog.Warn("bytebuf: ignoring a bad setting in BYTEBUF", "setting", pair, "reason", err)
			continue
		}
		c = next
	}
	return c
}

func (c *Config) set(name, value string) (err error) {
	switch name {
	case "maxheapbytes":
		c.MaxHeapBytes, err = ParseSize(value)
	case "maxdirectbytes":
		c.MaxDirectBytes, err = ParseSize(value)
	case "heaparenas":
		c.HeapArenas, err = strconv.Atoi(value)
	case "directarenas":
		c.DirectArenas, err = strconv.Atoi(value)
	case "tinycachesize":
		c.TinyCacheSize, err = strconv.Atoi(value)
	case "smallcachesize":
		c.SmallCacheSize, err = strconv.Atoi(value)
	case "normalcachesize":
		c.NormalCacheSize, err = strconv.Atoi(value)
	case "cachetriminterval":
		c.CacheTrimInterval, err = strconv.Atoi(value)
	case "maxcachedcapacity":
		c.MaxCachedCapacity, err = parseCapacity(value)
	case "alignment":
		c.Alignment, err = parseCapacity(value)
	case "preferdirect":
		c.PreferDirect, err = strconv.ParseBool(value)
	case "disablecache":
		c.DisableCache, err = strconv.ParseBool(value)
	case "zeroonrelease":
		c.ZeroOnRelease, err = strconv.ParseBool(value)
	case "idletimeout":
		c.IdleTimeout, err = time.ParseDuration(value)
	case "leakdetection":
		c.LeakDetection, err = parseLeakLevel(value)
	default:
		err = errors.New("want name=value, named after a field of Config, as in maxdirectbytes=512MiB")
	}
	return err
}

func parseCapacity(s string) (int, error) {
	n, err := ParseSize(s)
	if n > math.MaxInt32 {
		return 0, fmt.Errorf("%q is not below 2GiB", s)
	}
	return int(n), err
}

func parseLeakLevel(s string) (LeakLevel, error) {
	for level := LeakSampled; level <= LeakParanoid; level++ {
		if strings.EqualFold(s, level.String()) {
			return level, nil
		}
	}
	return 0, fmt.Errorf("%q is not sampled, disabled, advanced or paranoid", s)
}
