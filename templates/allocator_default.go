package templates

import (
	"os"

	"github.com/bufsmith/bufsmith/core"
)

// An Allocator is either allocator, for code that leaves the choice to its caller. Its buffers
// come as a [ByteBuf]; hot code should name a [PooledAllocator] and a concrete type.
type Allocator interface {
	Buffer(capacity int) (ByteBuf, error)
	IOBuffer(capacity int) (ByteBuf, error)
	CompositeBuffer() *CompositeByteBuf
	Stats() Stats
	Trim()
	Close() error
}

// DefaultAllocator returns [Default] or, if BYTEBUF has type=unpooled, a shared [UnpooledAllocator]
// with the rest of those settings.
func DefaultAllocator() Allocator { return chosenAllocator() }

var chosenAllocator = core.Once(func() Allocator {
	if c, asked := core.ParseUnpooledSettings(os.Getenv("BYTEBUF"), geometry()); asked {
		return must(NewUnpooledAllocator(c))
	}
	return Default()
})

// Default returns the package's shared pooled allocator, which it makes on first use.
//
// Its settings come from the environment variable BYTEBUF: name=value pairs between
// commas, named after the fields of [Config], as in
//
//	BYTEBUF=maxdirectbytes=512MiB,idletimeout=30s,leakdetection=advanced
//
// A cap may also be a percentage of [SystemMemory], as in maxdirectbytes=50%. A bad pair is logged and ignored,
// but a cap that names an amount always applies: one that is too small, for example, becomes one chunk.
func Default() *PooledAllocator { return defaultAllocator() }

var defaultAllocator = core.Once(func() *PooledAllocator {
	return must(NewPooledAllocator(core.ParseSettings(os.Getenv("BYTEBUF"), geometry())))
})

// SystemMemory returns the memory that this process may use: its container's limit, or else the machine's. It is 0 if unknown.
//
// That is the lowest of the machine's memory, the address space and the limits on the process. On Linux those are its resource
// limits and the limits of its control group and that group's parents, in cgroup v2 or v1. Each call reads them anew.
func SystemMemory() int64 { return core.SystemMemory() }

// must is for an allocator whose Config is known to be good.
func must[A any](a *A, err error) *A {
	if err != nil {
		panic(err)
	}
	return a
}
