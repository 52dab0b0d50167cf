package templates

import (
	"os"
	"sync"

	"github.com/bufsmith/bufsmith/core"
)

// Default returns the package's shared allocator, which it makes on first use.
//
// Its settings come from the environment variable BYTEBUF: name=value pairs between
// commas, named after the fields of [Config], as in
//
//	BYTEBUF=maxdirectbytes=512MiB,idletimeout=30s,leakdetection=advanced
//
// A bad pair is logged and ignored.
func Default() *PooledAllocator { return defaultAllocator() }

var defaultAllocator = sync.OnceValue(func() *PooledAllocator {
	return must(NewPooledAllocator(core.ParseSettings(os.Getenv("BYTEBUF"), geometry())))
})

// must is for an allocator whose Config is known to be good.
func must[A any](a *A, err error) *A {
	if err != nil {
		panic(err)
	}
	return a
}
